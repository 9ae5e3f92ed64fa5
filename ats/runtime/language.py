"""The namespace that generated code knows as `rt`: the runtime API and the language's built-ins."""

# ruff: noqa: F401, F403

from math import inf, nan
from typing import Any, NoReturn

from .alternatives import (
    Outcome,
    activate,
    deactivate,
    deactivate_all,
    interleave,
    missed,
    otherwise,
    reached,
    snapshot,
)
from .assignment import KEEP, align, check, cite, convert, modify, update
from .components import OnStart, at_once, breathe, current, inherit, members, referenced
from .conversions import *
from .errors import TtcnError
from .executor import all_component, any_component, create, execute, mtc, system
from .mismatch import compare
from .notation import log_text, show
from .operators import *
from .patterns import BinaryPattern, Pattern
from .ports import Port, all_port, any_port, connect, disconnect, map_ports, port_of, unmap
from .predefined import *
from .references import (
    Cell,
    Converted,
    Member,
    Part,
    by_position,
    detached,
    item,
    out,
    probe,
    store,
    template_field,
    template_item,
)
from .templates import (
    ANY,
    ANY_OR_OMIT,
    Alphabet,
    Complement,
    IfPresent,
    Length,
    Permutation,
    Range,
    Subset,
    Superset,
    ValueList,
    all_from,
    match,
    restrict,
    valueof,
)
from .timers import LocalTimers, Timer, any_timer, stop_all_timers, timer_array
from .types import BASIC, Declared, array, displayed, enumerated, list_of, structure, subtype
from .values import OMIT, UNBOUND, Bits, Choice, Hex, Record, SetOf, Verdict, bound, present
from .verdicts import getverdict, log, setverdict, stop_test_case, testcasename

INTEGER, FLOAT, BOOLEAN = BASIC["integer"], BASIC["float"], BASIC["boolean"]
CHARSTRING, UNIVERSAL_CHARSTRING = BASIC["charstring"], BASIC["universal charstring"]
BITSTRING, HEXSTRING, OCTETSTRING = BASIC["bitstring"], BASIC["hexstring"], BASIC["octetstring"]
VERDICTTYPE, DEFAULT, COMPONENT = BASIC["verdicttype"], BASIC["default"], BASIC["component"]
DONE, REPEAT, BREAK = Outcome.DONE, Outcome.REPEAT, Outcome.BREAK


def port_array(name: str, type_name: str, sizes: tuple[int, ...]) -> Any:
    if not sizes:
        return Port(name, type_name)
    return tuple(port_array(f"{name}[{index}]", type_name, sizes[1:]) for index in range(sizes[0]))


def no_return(name: str) -> NoReturn:
    raise TtcnError(f"function {name} ended without returning a value")
