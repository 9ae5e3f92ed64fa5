"""`pytest --ats-device DIR`: one test for each case that applies to the device.

Without that option it does nothing, and imports nothing of ours.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ats", "conformance cases")
    group.addoption(
        "--ats-device",
        action="append",
        default=[],
        metavar="DIR",
        help="a device folder; may be repeated",
    )
    group.addoption(
        "--ats-out", default="runs", metavar="DIR", help="where the run folders go (default: runs)"
    )
    group.addoption("--ats-strict", action="store_true", help="fail on advisory checks too")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(
    session: pytest.Session, config: pytest.Config, items: list[Any]
) -> None:
    folders = list(dict.fromkeys(Path(name).resolve() for name in config.getoption("ats_device")))
    for folder in folders:
        is_unique = [other.name for other in folders].count(folder.name) == 1
        name = folder.name if is_unique else "_".join(folder.parts[1:])
        items += session.genitems(
            Device.from_parent(session, name=name, nodeid=name, folder=folder)
        )


@pytest.hookimpl(optionalhook=True, tryfirst=True)
def pytest_xdist_make_scheduler(config: pytest.Config, log: Any) -> Any:
    """A device can take one case at a time, so all of its cases go to one worker."""
    if not config.getoption("ats_device"):
        return None
    from xdist.scheduler import LoadScopeScheduling

    return LoadScopeScheduling(config, log)


def _ats(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-P", "-m", "ats", *arguments]
    return subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False
    )


class Device(pytest.Collector):
    def __init__(self, *, folder: Path, **options: Any) -> None:
        super().__init__(**options)
        self.folder = folder

    def collect(self) -> Iterator[pytest.Item]:
        listed = _ats("list", "--json", "--device", self.folder)
        if listed.returncode:
            raise self.CollectError(listed.stderr)
        for case in json.loads(listed.stdout):
            if case["applicable"]:
                yield Case.from_parent(self, name=case["id"], folder=self.folder)


class Case(pytest.Item):
    def __init__(self, *, folder: Path, **options: Any) -> None:
        super().__init__(**options)
        self._folder = folder

    def runtest(self) -> None:
        stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S.%f")
        out = Path(self.config.getoption("ats_out"), self.nodeid.replace("::", "/"), stamp)
        strict = ["--strict"] * self.config.getoption("ats_strict")
        run = _ats("execute", self.name, "--device", self._folder, "--out", out, *strict)
        self.user_properties.append(("report", str(out / "report.html")))
        self.add_report_section("call", "stdout", run.stdout)
        if run.returncode:
            # An inconclusive case is not a pass either.
            pytest.fail(
                run.stderr + run.stdout[run.stdout.rfind(f"\n{self.name}  ") :], pytrace=False
            )

    def reportinfo(self) -> tuple[Path, None, str]:
        return self._folder, None, self.nodeid
