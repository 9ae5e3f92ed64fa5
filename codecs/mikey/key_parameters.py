"""The key-parameters extension of an I_MESSAGE (TS 33.180 E.6), sealed under the key it describes.

The layout is that of messages from two vendors. They differ in the first octet and in the status;
we write the values of the one whose messages cover the GMK, the PCK and the CSK.
"""

import os
from collections.abc import Sequence

from construct import (
    Bytes,
    BytesInteger,
    Const,
    GreedyBytes,
    Int8ub,
    Int16ub,
    Int32ub,
    PascalString,
    Prefixed,
    PrefixedArray,
    Struct,
)

from ..keys import derive

EXTENSION_TYPE = 7
GMK, PCK, CSK = 0, 1, 2

_PAYLOAD_KEY = 0x53
_NOT_REVOKED = 1
_TIME = BytesInteger(5)
_TEXT = PascalString(Int16ub, "utf8")

_PARAMETERS = Struct(
    "keyType" / Int8ub,
    "status" / Const(_NOT_REVOKED, Int32ub),
    "activationTime" / Const(0, _TIME),
    "expiryTime" / Const(0, _TIME),
    "text" / Const(0, Int16ub),
)
_GROUPS = Prefixed(Int16ub, PrefixedArray(Int8ub, Struct(Const(b"\x7b"), "uri" / _TEXT)))
# The head of an MCData protected payload, which is also its associated data.
_HEAD = Struct(
    "messageType" / Const(b"\x43"),
    "time" / _TIME,
    "payloadId" / Const(0, Int32ub),
    "sequenceNo" / Const(0, Int8ub),
    "algorithm" / Const(1, Int8ub),
    "iv" / Bytes(16),
    "keyId" / Bytes(4),
)
_SEALED = Struct(Const(b"\0"), "data" / Prefixed(Int16ub, GreedyBytes))


def purpose(key_id: bytes) -> int:
    return key_id[0] >> 4


def seal(key: bytes, csb_id: bytes, when: float, group_ids: Sequence[str] = ()) -> bytes:
    """For a key that is not revoked and has no times of its own. Only a GMK names groups."""
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    plain = _PARAMETERS.build({"keyType": purpose(csb_id)})
    if purpose(csb_id) == GMK:
        plain += _GROUPS.build([{"uri": uri} for uri in group_ids])
    iv = os.urandom(16)
    head: bytes = _HEAD.build({"time": int(when), "iv": iv, "keyId": csb_id})
    sealed = AESGCM(derive(key, _PAYLOAD_KEY, csb_id)).encrypt(iv, plain, head)
    return head + bytes(_SEALED.build({"data": sealed}))
