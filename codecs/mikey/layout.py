"""The octets of MIKEY's header and of the payloads that MIKEY-SAKKE uses.

The next-payload octet that opens every payload but SIGN is left to `message`.
"""

from typing import Any, NamedTuple

from construct import (
    Array,
    BitsInteger,
    BitStruct,
    Bytes,
    Bytewise,
    Error,
    Flag,
    GreedyBytes,
    Int8ub,
    Int16ub,
    Int32ub,
    Prefixed,
    Rebuild,
    Struct,
    Switch,
    len_,
    this,
)

_SHORT, _LONG = Prefixed(Int8ub, GreedyBytes), Prefixed(Int16ub, GreedyBytes)

# RFC 3830 6.1
HEADER = BitStruct(
    "version" / BitsInteger(8),
    "dataType" / BitsInteger(8),
    "nextPayload" / BitsInteger(8),
    "v" / Flag,
    "prf" / BitsInteger(7),
    "csbId" / Bytewise(Bytes(4)),
    "csCount" / BitsInteger(8),
    "csIdMapType" / BitsInteger(8),
)

SRTP_MAP, EMPTY_MAP, GENERIC_MAP = 0, 1, 2
SESSIONS: dict[int, tuple[str, Any]] = {
    # RFC 3830 6.1.1
    SRTP_MAP: ("srtp", Struct("policyNo" / Int8ub, "ssrc" / Bytes(4), "roc" / Int32ub)),
    # RFC 6043 6.1.1
    GENERIC_MAP: (
        "generic",
        BitStruct(
            "csId" / BitsInteger(8),
            "protocol" / BitsInteger(8),
            "s" / Flag,
            "_count" / Rebuild(BitsInteger(7), len_(this.policies)),
            "policies" / Array(this._count, BitsInteger(8)),
            "sessionData" / Bytewise(_LONG),
            "spi" / Bytewise(_SHORT),
        ),
    ),
}


class Payload(NamedTuple):
    name: str
    label: str
    layout: Any


LAST, SIGN = 0, 4
# NTP-UTC, NTP, COUNTER (RFC 3830 6.6) and NTP-UTC-32 (RFC 6043 6.3)
_TIME = Switch(this.tsType, {0: Bytes(8), 1: Bytes(8), 2: Bytes(4), 3: Bytes(4)}, default=Error)

PAYLOADS = {
    # RFC 3830 6.5
    SIGN: Payload(
        "signature",
        "SIGN",
        BitStruct(
            "signatureType" / BitsInteger(4),
            "_length" / Rebuild(BitsInteger(12), len_(this.data)),
            "data" / Bytewise(Bytes(this._length)),
        ),
    ),
    # RFC 3830 6.6
    5: Payload("timestamp", "T", Struct("tsType" / Int8ub, "data" / _TIME)),
    # RFC 3830 6.7
    6: Payload("id", "ID", Struct("idType" / Int8ub, "data" / _LONG)),
    # RFC 3830 6.10
    10: Payload("policy", "SP", Struct("policyNo" / Int8ub, "protocol" / Int8ub, "data" / _LONG)),
    # RFC 3830 6.11
    11: Payload("rand", "RAND", Struct("data" / _SHORT)),
    # RFC 6043 6.6
    14: Payload("idr", "IDR", Struct("role" / Int8ub, "idType" / Int8ub, "data" / _LONG)),
    # RFC 3830 6.15
    21: Payload("extension", "EXT", Struct("extensionType" / Int8ub, "data" / _LONG)),
    # RFC 6509 4.2
    26: Payload(
        "sakke", "SAKKE", Struct("parameterSet" / Int8ub, "idScheme" / Int8ub, "data" / _LONG)
    ),
}
