"""Reads a captured SIP message with the keys that are known, and marks what is under any other."""

import base64
from collections.abc import Mapping
from dataclasses import replace as changed
from typing import TYPE_CHECKING, Any

from ..campaign.matchers import Unknown
from ..campaign.simulator import codec_context
from ..codecs.interface import Context
from ..codecs.sip import message as sip
from ..runtime.values import OMIT, Record, replace

if TYPE_CHECKING:
    from ..ptcs.ss_nw.mcx.key_upload import KeyUploads

_SEALED = Unknown("under a key that is not known")


class Keyring:
    def __init__(self, values: Mapping[str, Any], trusts_csk: bool) -> None:
        """`trusts_csk`: the PIXIT's key is the device's, so what it does not open is faulty."""
        self._values, self._context = values, codec_context(values)
        self._keys = dict(self._context.keys)
        self._guessed = [] if trusts_csk else list(self._keys.values())
        self._uploads: KeyUploads | None = None

    def read(self, octets: bytes) -> Record:
        context = changed(self._context, keys=self._keys)
        message: Record = sip.decode(octets, context).value
        if message.method is not OMIT and (own := self._after_upload(message, context)):
            context, message = own, sip.decode(octets, own).value
        is_shut = message.body.integrity == "broken" or any(
            "cannot be decrypted" in defect.text for defect in message.defects
        )
        if not is_shut or self._names_known_key(message, context):
            return message
        message = sip.decode(octets, changed(context, keys={})).value
        content: Record = _marked(message.body)
        if content.integrity == "unverified":
            content = replace(content, integrity=_SEALED)
        return replace(message, body=content)

    def _names_known_key(self, message: Record, context: Context) -> bool:
        known = (k for k in context.keys.values() if not any(k is g for g in self._guessed))
        names = {base64.b64encode(keys.key_id) for keys in known}
        return any(name in part.octets for name in names for part in message.body.parts)

    def _after_upload(self, request: Record, context: Context) -> Context | None:
        """A CSK that was sent to this bench's own KMS can be opened again."""
        has_upload = any(p.contentType.name == "application/mikey" for p in request.body.parts)
        if has_upload and self._uploads is None:
            from ..ports.http.lab_keys import lab_keys
            from ..ptcs.ss_nw.mcx.checklist import Checklist
            from ..ptcs.ss_nw.mcx.key_server import KeyServer
            from ..ptcs.ss_nw.mcx.key_upload import KeyUploads
            from ..ptcs.ss_nw.mcx.user import accounts

            values, unused = self._values, Checklist(lambda: None)
            if (lab_keys(values["px_SS_KeyFolder"]).folder / "kms.seed").exists():
                server = KeyServer(values, unused)
                self._uploads = KeyUploads(
                    server, accounts(values), self._keys, unused, lambda _: None
                )
        return self._uploads.context_for(request, context) if self._uploads else None


def _marked(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(map(_marked, value))
    if type(value) is not Record:
        return value
    if vars(value).get("protection") == "encrypted" and value.content is OMIT:
        return replace(value, content=_SEALED)
    return Record(**{name: _marked(part) for name, part in vars(value).items()})
