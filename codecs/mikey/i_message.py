"""Sending a key to a user in an I_MESSAGE, and receiving one (TS 33.180 annex E).

Both users belong to one KMS. Every `when` is in seconds since 1970, UTC.
"""

import base64
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from ats.runtime.values import Choice, Record, chosen

from ..interface import Context, Malformed, excerpt
from ..keys import derive
from . import eccsi, key_parameters, message, sakke
from .identity import NTP_ERA, NTP_OFFSET, Certificate, KeySet, from_ntp
from .key_parameters import CSK, GMK, PCK, purpose
from .layout import EMPTY_MAP, PAYLOADS

# IDR roles
_INITIATOR, _RESPONDER, _INITIATOR_KMS, _RESPONDER_KMS = 1, 2, 6, 7
_INITIATOR_UID, _RESPONDER_UID = 8, 9
_URI = 1
_PRF_HMAC_SHA_256 = 1
_NTP_UTC, _COUNTER = 0, 2
_PARAMETER_SET, _UID_SCHEME, _ECCSI = 1, 2, 2
_USER_SALT = 0x50


def make_i_message(
    key: bytes,
    key_id: bytes,
    sender: KeySet,
    receiver_uri: str,
    certificate: Certificate,
    when: float,
    *,
    group_ids: Sequence[str] = (),
    hide_identities: bool = True,
) -> bytes:
    """The top four bits of `key_id` tell a GMK (0) from a PCK (1) and a CSK (2).

    A GMK travels under the receiver's GUK-ID and names `group_ids`. The users are named by their
    UIDs, or by their URIs if `hide_identities` is false.
    """
    if len(key_id) != 4 or purpose(key_id) not in (GMK, PCK, CSK):
        raise ValueError(
            f"the key ID {key_id.hex()} must have 4 octets and start with the digit "
            "0 (GMK), 1 (PCK) or 2 (CSK)"
        )
    if (period_no := certificate.period_no(when)) != sender.period_no:
        raise ValueError(f"the key set is for key period {sender.period_no}, not {period_no}")
    uid = certificate.uid(receiver_uri, period_no)
    encapsulated = sakke.encapsulate(key, certificate.pub_enc_key, uid)
    csb_id = _salted(key, key_id, receiver_uri)
    if hide_identities:
        names = {_INITIATOR_UID: sender.uid, _RESPONDER_UID: uid}
    else:
        names = {_INITIATOR: sender.user_uri.encode(), _RESPONDER: receiver_uri.encode()}
    names |= dict.fromkeys((_INITIATOR_KMS, _RESPONDER_KMS), certificate.kms_uri.encode())
    ntp = ((int(when) + NTP_OFFSET) % NTP_ERA * NTP_ERA).to_bytes(8)
    parameters = key_parameters.seal(key, csb_id, when, group_ids)
    payloads = (
        Choice(timestamp=Record(tsType=_NTP_UTC, data=ntp)),
        Choice(rand=Record(data=os.urandom(16))),
        *(Choice(idr=Record(role=role, idType=_URI, data=name)) for role, name in names.items()),
        Choice(sakke=Record(parameterSet=_PARAMETER_SET, idScheme=_UID_SCHEME, data=encapsulated)),
        Choice(extension=Record(extensionType=key_parameters.EXTENSION_TYPE, data=parameters)),
        Choice(signature=Record(signatureType=_ECCSI, data=bytes(eccsi.SIGNATURE_SIZE))),
    )
    value = Record(
        version=message.VERSION,
        dataType=message.SAKKE_MESSAGE,
        v=False,
        prf=_PRF_HMAC_SHA_256,
        csbId=csb_id,
        csCount=0,
        csIdMapType=EMPTY_MAP,
        sessions=(),
        payloads=payloads,
    )
    signed = message.encode(value, Context())[: -eccsi.SIGNATURE_SIZE]
    return signed + eccsi.sign(signed, certificate.pub_auth_key, sender.uid, sender.ssk, sender.pvt)


def open_i_message(
    octets: bytes, receiver: KeySet, certificate: Certificate, sender_uri: str
) -> tuple[bytes, bytes]:
    """The key and its ID, which for a GMK is the GMK-ID. Raises Malformed with the cause.

    Whether the message is fresh, and whether the key has the purpose wanted, is the caller's to
    judge. The key parameters are not read.
    """
    parsed = _parsed(octets)
    with parsed.payload("timestamp") as timestamp:
        period_no = _period_no(certificate, _seconds(timestamp))
        if period_no != receiver.period_no:
            raise Malformed(
                f"the timestamp lies in key period {period_no}, but the keys are for period "
                f"{receiver.period_no}; check the sender's clock, UserKeyPeriod and UserKeyOffset"
            )
    sender_uid = certificate.uid(sender_uri, period_no)
    expected = {
        _INITIATOR_KMS: ("initiator's KMS", certificate.kms_uri, None),
        _RESPONDER_KMS: ("responder's KMS", certificate.kms_uri, None),
        **dict.fromkeys((_INITIATOR, _INITIATOR_UID), ("initiator", sender_uri, sender_uid)),
        **dict.fromkeys(
            (_RESPONDER, _RESPONDER_UID), ("responder", receiver.user_uri, receiver.uid)
        ),
    }
    # A wrong KMS URI comes first, since it makes the UIDs wrong as well.
    for role, (party, uri, uid) in expected.items():
        for offset, idr in parsed.all("idr"):
            if idr.role == role and idr.data != uid and idr.data.rstrip(b"\0") != uri.encode():
                raise Malformed(_wrong_name(party, idr.data, uri, uid, period_no), offset)
    with parsed.payload("signature") as signature:
        _verify(octets, signature, certificate, sender_uid)
    with parsed.payload("sakke") as payload:
        if (payload.parameterSet, payload.idScheme) != (_PARAMETER_SET, _UID_SCHEME):
            raise Malformed(
                f"the SAKKE payload has parameter set {payload.parameterSet} and ID scheme "
                f"{payload.idScheme}, not {_PARAMETER_SET} and {_UID_SCHEME}"
            )
        key = sakke.decapsulate(payload.data, certificate.pub_enc_key, receiver.uid, receiver.rsk)
    return key, _salted(key, parsed.value.csbId, receiver.user_uri)


def sent_at(octets: bytes) -> int:
    """The timestamp, not yet authenticated: it tells which key set opens the message."""
    with _parsed(octets).payload("timestamp") as timestamp:
        return _seconds(timestamp)


class _Parsed:
    def __init__(self, octets: bytes) -> None:
        decoded, self._offsets = message.decode_with_offsets(octets)
        if decoded.malformed:
            raise Malformed(decoded.defects[0].text, decoded.defects[0].offset)
        self.value = decoded.value

    def all(self, name: str) -> list[tuple[int, Any]]:
        placed = zip(self._offsets, map(chosen, self.value.payloads), strict=True)
        return [(offset, payload) for offset, (kind, payload) in placed if kind == name]

    @contextmanager
    def payload(self, name: str) -> Iterator[Any]:
        """The only payload of its kind. What the block raises gets that payload's offset."""
        if len(found := self.all(name)) != 1:
            label = next(kind.label for kind in PAYLOADS.values() if kind.name == name)
            raise Malformed(f"the message has {len(found)} {label} payloads, not one")
        try:
            yield found[0][1]
        except Malformed as error:
            raise Malformed(str(error), found[0][0]) from None


# A server tries one message with each of its identities.
_parsed = lru_cache(1)(_Parsed)


def _seconds(timestamp: Any) -> int:
    if timestamp.tsType == _COUNTER:
        raise Malformed("the timestamp is a counter, which gives no key period; use NTP-UTC")
    return from_ntp(timestamp.data)


def _period_no(certificate: Certificate, when: int) -> int:
    try:
        return certificate.period_no(when)
    except ValueError:
        raise Malformed("the timestamp lies before the first key period") from None


def _wrong_name(party: str, name: bytes, uri: str, uid: bytes | None, period_no: int) -> str:
    text = name.rstrip(b"\0").decode("latin-1")
    if uid is not None and name in _as_text(uid):
        return f"the UID of the {party} is written as text; it must be the 32 raw octets"
    if uid is None or (text and text.isascii() and text.isprintable()):
        return f"the {party} is {excerpt(text)}, not {uri!r}"
    return (
        f"the UID of the {party} is {name[:32].hex()}, not {uid.hex()}, which is that of {uri!r} "
        f"in key period {period_no} (TS 33.180 F.2.1)"
    )


def _as_text(uid: bytes) -> tuple[bytes, ...]:
    return base64.b64encode(uid), uid.hex().encode(), uid.hex().upper().encode()


def _verify(octets: bytes, signature: Any, certificate: Certificate, uid: bytes) -> None:
    if signature.signatureType != _ECCSI:
        raise Malformed(f"the signature type is {signature.signatureType}, not {_ECCSI} (ECCSI)")

    def holds(signed: bytes, identity: bytes) -> bool:
        return eccsi.verify(signed, signature.data, certificate.pub_auth_key, identity)

    signed = octets[: len(octets) - len(signature.data)]
    if holds(signed, uid):
        return
    if holds(signed[:-2], uid):
        cause = "it leaves out the two octets that give its own type and length"
    elif any(holds(signed, text) for text in _as_text(uid)):
        cause = "it was made for the UID as text, not for its 32 raw octets"
    else:
        cause = (
            "the message was changed after signing, or the SSK and PVT are not those that this "
            f"KMS issues for the UID {uid.hex()}"
        )
    raise Malformed(f"the ECCSI signature does not verify: {cause}")


def _salted(key: bytes, key_id: bytes, receiver_uri: str) -> bytes:
    """The GUK-ID of a GMK-ID, and the reverse. Any other key ID travels as it is."""
    if purpose(key_id) != GMK:
        return key_id
    salt = int.from_bytes(derive(key, _USER_SALT, receiver_uri.encode())) & 0x0FFFFFFF
    return (int.from_bytes(key_id) ^ salt).to_bytes(4)
