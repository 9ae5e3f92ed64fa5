"""The SCPI driver, against an instrument that keeps the message exchange rules of IEEE 488.2."""

import pytest
from support.equipment import Equipment, act

from ats.ports.gnss.scpi import ScpiDriver
from ats.runtime import clock as clocks

PLACE = {"latitude": "-33.5", "longitude": "-70.25", "height": "30"}
ANSWERS = {"*OPC?": "1", "*IDN?": "Acme,G1,0,1.0", "STAT?": "0", "LIST?": "2\n1\n0"}


class Instrument(Equipment):
    def __init__(self, clock, link):
        super().__init__(clock, link, b"\n", self._execute)
        self._errors, self._output, self._restarted = [], None, False

    def _execute(self, message):
        if self._output and self._output.active():
            self._output.cancel()
            self._errors.append('-410,"Query INTERRUPTED"')
        answers = []
        for unit in message.split(";"):
            if unit == "*CLS":
                self._errors.clear()
            elif unit == "SYST:ERR?":
                answers.append(self._errors.pop(0) if self._errors else '+0,"No error"')
            elif unit in ANSWERS:
                answers.append(ANSWERS[unit])
            elif unit == "TRIP":
                if not self._restarted:
                    self._restarted = True
                    self.vanish(0.1)
            elif not unit.startswith(("POS ", "LOAD ")):
                self._errors.append('-113,"Undefined header"')
        if answers:
            self._output = self.clock.later(0.01, lambda: self.say(";".join(answers) + "\n"))


@pytest.fixture(params=["tcp", "serial"])
def link(request, tmp_path):
    return tmp_path / "simulator" if request.param == "serial" else None


def program(link, commands, timeout=30):
    async def main(clock):
        instrument = Instrument(clock, link)
        driver = ScpiDriver(clock, instrument.target, timeout, commands)
        answer = await act(driver, "set-position", PLACE)
        driver.close()
        instrument.close()
        return answer, instrument.heard

    return clocks.run(main)


def test_queries_among_the_commands_are_read_in_turn(link):
    own = ["*IDN?", 'LOAD "where?"', "STAT?;*OPC?", "LIST?", "SYST:ERR?"]
    answer, heard = program(link, [*own, "POS {longitude},{latitude},{height}"])
    assert answer.outcome == "yes", answer
    assert heard == ["*CLS", *own, "POS -70.25,-33.5,30", "*OPC?", "SYST:ERR?"]


@pytest.mark.parametrize(
    "commands",
    [
        ["WRONG"],
        ["WRONG", "LIST?", "STAT?"],
        ["WRONG", "SYST:ERR?"],
        ["WRONG;STAT?;SYST:ERR?"],
        ["WRONG?"],
    ],
)
def test_no_answer_hides_an_error(commands):
    answer, _ = program(None, commands, timeout=0.5 if commands == ["WRONG?"] else 30)
    assert answer.outcome == "broken" and 'reports -113,"Undefined header"' in answer.detail


def test_an_instrument_that_restarts_is_programmed_again(link):
    answer, heard = program(link, ["TRIP", "POS 1"])
    assert answer.outcome == "yes"
    assert heard == ["*CLS", "TRIP", "*CLS", "TRIP", "POS 1", "*OPC?", "SYST:ERR?"]


def test_late_answers_do_not_confirm_the_next_position():
    async def main(clock):
        def obey(line):
            if len(slow.heard) == 3:
                driver.cancel()
                again.append(act(driver, "set-position"))
                again[0].chainDeferred(first)
            elif len(slow.heard) == 4:
                slow.say('1\n+0,"No error"\n')
            elif line.endswith("?"):
                slow.say("1\n" if line == "*OPC?" else '-222,"Data out of range"\n')

        slow, again = Equipment(clock, None, b"\n", obey), []
        driver = ScpiDriver(clock, slow.target, 30, ["POS 1"])
        first = act(driver, "set-position")
        answer = await first
        driver.close()
        slow.close()
        return answer

    assert "-222" in clocks.run(main).detail
