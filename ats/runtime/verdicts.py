"""Verdict operations (clause 24), `log` and `action`."""

from dataclasses import asdict
from typing import Any, NoReturn

from .components import current
from .errors import TtcnError
from .executor import running_test
from .mismatch import Comparison
from .values import Verdict


def worded(*items: object) -> dict[str, Any]:
    """The text of log items, and apart from it the differences that a `match` among them found."""
    found = [item for item in items if isinstance(item, Comparison)]
    words = "".join(str(item) for item in items if not isinstance(item, Comparison))
    if found and not words:
        words = "no match" if any(item.differences for item in found) else "matched"
    return {
        "reason": words,
        "differences": [asdict(entry) for item in found for entry in item.differences],
    }


def setverdict(verdict: Verdict, *reason: object) -> None:
    """Worsens the verdict of the current component. It stops nothing."""
    running_test()
    if verdict is Verdict.ERROR:
        raise TtcnError("setverdict(error) is not allowed")
    current().set_verdict(verdict, **worded(*reason))


def getverdict() -> Verdict:
    running_test()
    return current().verdict


def stop_test_case(*reason: object) -> NoReturn:
    running_test()
    raise TtcnError("testcase.stop: " + "".join(map(str, reason)) if reason else "testcase.stop")


def log(*items: object) -> None:
    component = current()
    component.executor.emit("log", component=component.name, **worded(*items))


def testcasename() -> str:
    test = current().test
    return test.case.name if test else ""
