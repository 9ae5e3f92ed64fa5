"""The TTCN-3 runtime. The names exported here are its public API; see docs/python-api.md."""

from .alternatives import otherwise, snapshot
from .components import members
from .errors import TtcnError
from .mismatch import compare
from .templates import ANY, ANY_OR_OMIT, Matcher, match
from .timers import Timer
from .values import OMIT, Choice, Record, SetOf, Verdict, replace
from .verdicts import log, setverdict

__all__ = [
    "ANY",
    "ANY_OR_OMIT",
    "OMIT",
    "Choice",
    "Matcher",
    "Record",
    "SetOf",
    "Timer",
    "TtcnError",
    "Verdict",
    "compare",
    "log",
    "match",
    "members",
    "otherwise",
    "replace",
    "setverdict",
    "snapshot",
]
