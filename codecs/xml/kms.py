"""Requests to a KMS and its responses, for `init` and `keyprov` (TS 33.180 annex D).

With `keys` a message is signed and its key sets are wrapped. Times are in seconds since 1970, UTC.
Reading raises Malformed. Whether the user, the URL and the time are right is the caller's to judge.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

from ..interface import Malformed, excerpt
from ..mikey.identity import Certificate, KeySet
from . import document, kms_protection
from .document import Element
from .encryption import DSIG, XENC
from .kms_protection import TransportKeys
from .signature import to_base64

NAMESPACE = "urn:3gpp:ns:mcsecKMSInterface:1.0"
INIT_PATH = "/keymanagement/identity/v1/init"
KEYPROV_PATH = "/keymanagement/identity/v1/keyprov"
MAX_URI = 4096

_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_UID_FORMAT, _PARAMETER_SET = "2", "1"
_USER_KEYS = {"UserDecryptKey": 257, "UserSigningKeySSK": 32, "UserPubTokenPVT": 65}
_DATE_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?", re.ASCII)


@dataclass(frozen=True)
class Request:
    """`url` is where it is posted, which tells `init` from `keyprov`. Reading sets `signed`."""

    user_uri: str
    kms_uri: str
    time: float
    url: str
    client_id: str | None = None
    device_id: str | None = None
    signed: bool = False


@dataclass(frozen=True)
class Refusal:
    """A KmsError. Its codes are not known to us."""

    code: int
    text: str


@dataclass(frozen=True)
class Response:
    user_uri: str
    kms_uri: str
    time: float
    url: str
    signed: bool
    certificate: Certificate | None
    key_sets: tuple[KeySet, ...]
    refusal: Refusal | None


def build_request(request: Request, keys: TransportKeys | None = None) -> bytes:
    with _building("KmsRequest", "1.1.0", request, request.time, keys) as message:
        for name, content in (("ClientId", request.client_id), ("DeviceId", request.device_id)):
            if content is not None:
                document.add(message, name, content)
        document.add(message, "ClientReqUrl", request.url)
    return document.serialise(message.getroottree().getroot())


def build_response(
    request: Request,
    content: Certificate | Sequence[KeySet] | Refusal | None,
    when: float,
    keys: TransportKeys | None = None,
) -> bytes:
    """A certificate answers `init`, key sets `keyprov`, and None `certcache`: no other KMS."""
    with _building("KmsResponse", "1.0.0", request, when, keys) as message:
        document.add(message, "ClientReqUrl", request.url)
        if isinstance(content, Refusal):
            error = document.add(message, "KmsError")
            _add_all(error, ErrorCode=content.code, ErrorMsg=content.text)
        elif content is None:
            document.add(document.add(message, "KmsMessage"), "KmsCertCache", Version="1.0.0")
        elif isinstance(content, Certificate):
            body = document.add(document.add(message, "KmsMessage"), "KmsInit", Version="1.0.0")
            _add_certificate(body, content)
        else:
            body = document.add(document.add(message, "KmsMessage"), "KmsKeyProv", Version="1.0.0")
            for key_set in content:
                _add_key_set(body, key_set, request.user_uri, keys)
    return document.serialise(message.getroottree().getroot())


def read_request(
    data: bytes, keys: TransportKeys | None = None, *, allow_plain: bool = False
) -> Request:
    """With `keys` the request must be signed, unless `allow_plain`."""
    message, signed = _open(data, "KmsRequest", keys, allow_plain)
    client_id, device_id = (_optional_text(message, name) for name in ("ClientId", "DeviceId"))
    return Request(*_envelope(message), client_id, device_id, signed)


def read_response(
    data: bytes, keys: TransportKeys | None = None, *, allow_plain: bool = False
) -> Response:
    """With `keys` the response must be signed, unless `allow_plain`."""
    message, signed = _open(data, "KmsResponse", keys, allow_plain)
    envelope = _envelope(message)
    if (error := _optional(message, "KmsError")) is not None:
        refusal = Refusal(_integer(error, "ErrorCode", None), _text(error, "ErrorMsg"))
        return Response(*envelope, signed, None, (), refusal)
    body = _child(message, "KmsMessage")
    if (init := _optional(body, "KmsInit")) is not None:
        outer = _optional(init, "SignedKmsCertificate")
        certificate = _certificate(_child(init if outer is None else outer, "KmsCertificate"))
        return Response(*envelope, signed, certificate, (), None)
    found = _child(body, "KmsKeyProv").findall(f"{{{NAMESPACE}}}KmsKeySet")
    key_sets = tuple(_key_set(element, envelope[0], keys) for element in found)
    return Response(*envelope, signed, None, key_sets, None)


@contextmanager
def _building(
    name: str, version: str, request: Request, when: float, keys: TransportKeys | None
) -> Iterator[Element]:
    """The message with its first children. It is signed once the block has added the rest."""
    root = document.new_root(NAMESPACE, f"Signed{name}" if keys else name, xsi=_XSI)
    message = document.add(root, name) if keys else root
    message.attrib.update({"Id": "xmldoc", "Version": version})
    time = datetime.fromtimestamp(when, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    _add_all(message, UserUri=request.user_uri, KmsUri=request.kms_uri, Time=time)
    yield message
    if keys:
        kms_protection.sign(root, message, keys.signing(request.user_uri))


def _add_all(parent: Element, **children: str | int) -> None:
    for name, content in children.items():
        document.add(parent, name, str(content))


def _add_certificate(parent: Element, certificate: Certificate) -> None:
    _add_all(
        document.add(parent, "KmsCertificate", Version="1.1.0", Role="Root"),
        KmsUri=certificate.kms_uri,
        UserIdFormat=_UID_FORMAT,
        UserKeyPeriod=certificate.key_period,
        UserKeyOffset=certificate.key_offset,
        PubEncKey=certificate.pub_enc_key.hex().upper(),
        PubAuthKey=certificate.pub_auth_key.hex().upper(),
        ParameterSet=_PARAMETER_SET,
    )


def _add_key_set(parent: Element, key_set: KeySet, user: str, keys: TransportKeys | None) -> None:
    element = document.add(parent, "KmsKeySet", Version="1.1.0")
    _add_all(
        element,
        KmsUri=key_set.kms_uri,
        UserUri=key_set.user_uri,
        UserID=to_base64(key_set.uid),
        KeyPeriodNo=key_set.period_no,
    )
    for name, key in zip(_USER_KEYS, (key_set.rsk, key_set.ssk, key_set.pvt), strict=True):
        holder = document.add(element, name, None if keys else key.hex().upper())
        holder.set(f"{{{_XSI}}}type", "EncKeyContentType" if keys else "KeyContentType")
        if keys:
            kms_protection.wrap(holder, key, keys.wrapping(user))


def _open(
    data: bytes, name: str, keys: TransportKeys | None, allow_plain: bool
) -> tuple[Element, bool]:
    root = document.parse(data, comments=True)
    if root.tag == f"{{{NAMESPACE}}}{name}":
        message, signature = root, None
    elif root.tag == f"{{{NAMESPACE}}}Signed{name}":
        message, signature = _child(root, name), _optional(root, "Signature", DSIG)
    else:
        raise Malformed(
            f"the root element is {excerpt(root.tag)}, not {name} or Signed{name} in {NAMESPACE}"
        )
    if signature is None:
        if keys and not allow_plain:
            raise Malformed(f"<{name}> is not signed; a <Signed{name}> with a signature is needed")
        return message, False
    if keys is None:
        raise Malformed(f"<{name}> is signed, but no TrK or InK is set to verify it with")
    signing = keys.signing(_uri(message, "UserUri"))
    try:
        kms_protection.verify(root, message, signature, signing)
    except Malformed as error:
        raise Malformed(f"the signature of <{name}> does not verify: {error}") from None
    return message, True


def _envelope(message: Element) -> tuple[str, str, float, str]:
    user_uri, kms_uri = _uri(message, "UserUri"), _uri(message, "KmsUri")
    return user_uri, kms_uri, _time(_text(message, "Time")), _uri(message, "ClientReqUrl")


def _certificate(element: Element) -> Certificate:
    _refuse_revoked(element)
    if (form := _text(element, "UserIdFormat")) != _UID_FORMAT:
        raise Malformed(f"<UserIdFormat> is {excerpt(form)}; only {_UID_FORMAT} is supported")
    if (given := _optional_text(element, "ParameterSet")) not in (None, _PARAMETER_SET):
        raise Malformed(f"<ParameterSet> is {excerpt(given)}; only {_PARAMETER_SET} is supported")
    return Certificate(
        _uri(element, "KmsUri"),
        _integer(element, "UserKeyPeriod", 1),
        _integer(element, "UserKeyOffset", 0),
        _hex(_child(element, "PubEncKey"), 257),
        _hex(_child(element, "PubAuthKey"), 65),
    )


def _key_set(element: Element, user: str, keys: TransportKeys | None) -> KeySet:
    _refuse_revoked(element)
    # One vendor writes the UID in hex.
    written = _text(element, "UserID")
    uid = (
        _hex(_child(element, "UserID"), 32) if len(written) == 64 else document.from_base64(written)
    )
    if len(uid) != 32:
        raise Malformed(f"<UserID> has {len(uid)} octets, not 32")
    return KeySet(
        _uri(element, "UserUri"),
        _uri(element, "KmsUri"),
        uid,
        _integer(element, "KeyPeriodNo", 0),
        *(_key(_child(element, name), size, user, keys) for name, size in _USER_KEYS.items()),
    )


def _key(holder: Element, size: int, user: str, keys: TransportKeys | None) -> bytes:
    if (wrapped := _optional(holder, "EncryptedKey", XENC)) is None:
        return _hex(holder, size)
    try:
        if keys is None:
            raise Malformed("it is wrapped, but no TrK is set")
        return kms_protection.unwrap(wrapped, size, keys.wrapping(user))
    except Malformed as error:
        raise Malformed(f"<{document.local_name(holder)}> cannot be read: {error}") from None


def _refuse_revoked(element: Element) -> None:
    if document.boolean(_optional_text(element, "Revoked") or "false"):
        raise Malformed(f"<{document.local_name(element)}> is revoked")


def _optional(parent: Element, name: str, space: str = NAMESPACE) -> Element | None:
    found = parent.findall(f"{{{space}}}{name}")
    if len(found) > 1:
        raise Malformed(f"<{name}> occurs {len(found)} times, but may occur only once")
    return found[0] if found else None


def _child(parent: Element, name: str) -> Element:
    if (found := _optional(parent, name)) is None:
        raise Malformed(f"<{document.local_name(parent)}> has no <{name}>")
    return found


def _text(parent: Element, name: str) -> str:
    return document.text(_child(parent, name))


def _optional_text(parent: Element, name: str) -> str | None:
    return None if (found := _optional(parent, name)) is None else document.text(found)


def _uri(parent: Element, name: str) -> str:
    if not 0 < len(uri := _text(parent, name)) <= MAX_URI:
        raise Malformed(f"<{name}> must have 1 to {MAX_URI} characters, not {len(uri)}")
    return uri


def _integer(parent: Element, name: str, least: int | None) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,20}", content := _text(parent, name)):
        raise Malformed(f"<{name}> is {excerpt(content)}, not an integer of up to 20 digits")
    if least is not None and int(content) < least:
        raise Malformed(f"<{name}> is {content}, but must be at least {least}")
    return int(content)


def _hex(element: Element, size: int) -> bytes:
    digits = "".join(document.text(element).split())
    if not re.fullmatch(f"[0-9A-Fa-f]{{{2 * size}}}", digits):
        raise Malformed(f"<{document.local_name(element)}> is not {size} octets in hex")
    return bytes.fromhex(digits)


def _time(content: str) -> float:
    """A time without a zone counts as UTC."""
    try:
        if _DATE_TIME.fullmatch(content):
            time = datetime.fromisoformat(content)
            return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    except ValueError:
        pass
    raise Malformed(f"<Time> is {excerpt(content)}, not a time such as 2030-01-31T12:00:00Z")
