"""The namespace that generated code knows as `rt`: the runtime API and the language's built-ins."""

# ruff: noqa: F401, F403

from math import inf, nan
from typing import NoReturn

from .alternatives import (
    Outcome,
    activate,
    as_behaviour,
    deactivate,
    deactivate_all,
    interleave,
    missed,
    otherwise,
    reached,
    snapshot,
)
from .arrays import any_from, port_array, port_in
from .assignment import (
    KEEP,
    OfType,
    align,
    aligned_template,
    check,
    cite,
    convert,
    modify,
    update,
    with_field,
)
from .coding import (
    Coding,
    Decodes,
    decoded,
    decvalue,
    encvalue,
    encvalue_o,
    encvalue_unichar,
    setencode,
    variants_for,
)
from .components import OnStart, at_once, breathe, current, inherit, members, referenced
from .concatenation import join
from .configuration import disconnect_all, every_port, ports_of, unmap_all
from .conversions import *
from .enumerations import Numbered, enum2int, int2enum, numbered
from .errors import TtcnError
from .executor import all_component, any_component, create, execute, mtc, no_members, system
from .invocation import call_component
from .jumps import Goto, Return
from .maps import Key, map_keys, map_values, without_key
from .mismatch import compare
from .notation import any2unistr, log2str, log_text, show
from .operators import (
    and4b,
    concatenate,
    divide,
    equal,
    mod,
    not4b,
    or4b,
    ordered,
    rem,
    rotate_left,
    rotate_right,
    shift_left,
    shift_right,
    xor4b,
)
from .patterns import BinaryPattern, Characters, Pattern
from .plans import match
from .ports import (
    Port,
    all_port,
    any_port,
    connect,
    disconnect,
    map_ports,
    port_of,
    senders,
    sending_address,
    sending_component,
    unmap,
)
from .predefined import (
    hostid,
    isbound,
    ischosen,
    ispresent,
    istemplatekind,
    isvalue,
    lengthof,
    regexp,
    replace,
    rnd,
    sizeof,
    substr,
)
from .procedures import parameters
from .references import (
    Cell,
    Converted,
    Fuzzy,
    Later,
    Lazy,
    Member,
    Part,
    by_position,
    detached,
    entry,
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
    restrict,
    valueof,
)
from .timers import LocalTimers, Timer, any_timer, stop_all_timers, timer_array
from .types import (
    BASIC,
    Declared,
    array,
    displayed,
    enumerated,
    list_of,
    map_of,
    structure,
    subtype,
)
from .values import (
    OMIT,
    UNBOUND,
    Bits,
    Choice,
    Hex,
    Record,
    SetOf,
    Verdict,
    bound,
    not_null,
    present,
)
from .verdicts import getverdict, log, setverdict, stop_test_case, testcasename

INTEGER, FLOAT, BOOLEAN = BASIC["integer"], BASIC["float"], BASIC["boolean"]
CHARSTRING, UNIVERSAL_CHARSTRING = BASIC["charstring"], BASIC["universal charstring"]
BITSTRING, HEXSTRING, OCTETSTRING = BASIC["bitstring"], BASIC["hexstring"], BASIC["octetstring"]
VERDICTTYPE, DEFAULT, COMPONENT = BASIC["verdicttype"], BASIC["default"], BASIC["component"]
DONE, REPEAT, BREAK = Outcome.DONE, Outcome.REPEAT, Outcome.BREAK


def no_return(name: str) -> NoReturn:
    raise TtcnError(f"function {name} ended without returning a value")
