"""Runs many cases in one process, and takes stock of what each leaves behind."""

import gc
import os
from collections import Counter
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

from ats.campaign.runner import Options, Runner
from ats.cli.device_options import DeviceOptions
from ats.ue.device import Device

SETTINGS = (
    "px_MCX_Preamble=provisioned",
    # A program behind an instrument, so that there are child processes to leak.
    "px_GNSS_Mode=command",
    'px_GNSS_Command=["true"]',
)


class Stock(NamedTuple):
    descriptors: int
    timers: int
    has_children: bool


def resident_megabytes():
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20


def _has_children():
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


class Endurance:
    """Goes round the catalogue. In every third round the device ignores its user."""

    def __init__(self, settings=SETTINGS, on_case_end=lambda run: None):
        options = DeviceOptions(sets=tuple(settings))
        self.catalogue = options.catalogue()
        self._profile, self._on_case_end = options.profile(self.catalogue), on_case_end
        self.verdicts, self.wrong, self.stocks = Counter(), [], []
        self.clock, self._in_body = None, False

    def run(self, count):
        runner = Runner(self.catalogue, self._profile, self._add, Options(new_device=self._device))
        runner.run(list(islice(cycle(self.catalogue.cases), count)))
        return self

    def leaks(self):
        """Descriptors are held against the first case, which opens those that a run keeps."""
        clean = Stock(self.stocks[0].descriptors, 0, False)
        return [(number, stock) for number, stock in enumerate(self.stocks, 1) if stock != clean]

    def _is_faulty(self):
        return len(self.stocks) // len(self.catalogue.cases) % 3 == 2

    def _device(self, clock, values, context):
        self.clock = clock
        device = Device(clock, values, context)
        perform = device.perform

        async def only_pretending(action, arguments):
            if self._in_body:
                return not action.startswith("saw-")
            return await perform(action, arguments)

        if self._is_faulty():
            device.perform = only_pretending
        return device

    def _add(self, event):
        if event["kind"] == "step":
            self._in_body = event["step"] not in ("preamble", "postamble")
        elif event["kind"] == "case-end":
            self.verdicts[event["verdict"]] += 1
            if event["verdict"] != ("fail" if self._is_faulty() else "pass"):
                self.wrong.append((len(self.stocks) + 1, event["case"], event["verdict"]))
            self._on_case_end(self)
            self.stocks.append(self._stock())

    def _stock(self):
        clock = self.clock
        timers = [call for call in clock.reactor.getDelayedCalls() if call is not clock._turn]
        timers += [call for *_, call in clock._calls if call.active()]
        return Stock(len(os.listdir("/proc/self/fd")), len(timers), _has_children())
