"""The KMS (TS 33.180 annex D), and the keys that the other servers get from it."""

import hashlib
import time
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

from ats.codecs.interface import Malformed, excerpt
from ats.codecs.mikey import i_message
from ats.codecs.mikey.kms import Kms
from ats.codecs.sip.uri import same_identity
from ats.codecs.xml import kms
from ats.codecs.xml.kms_protection import TransportKeys
from ats.ports.http.lab_keys import lab_keys
from ats.ports.http.messages import base_url, response
from ats.runtime.values import Record

from .checklist import Checklist
from .refusal import Refusal
from .user import Account, accounts


class KeyServer:
    def __init__(self, values: Mapping[str, Any], checklist: Checklist) -> None:
        self._values, self._checklist, self._accounts = values, checklist, accounts(values)
        self._seed = lab_keys(values["px_SS_KeyFolder"]).kms_seed
        self._kms = Kms(self._seed, values["px_MCX_KmsUri"], values["px_MCX_KeyPeriod"])
        self._transport = TransportKeys(
            *(values[f"px_MCX_{name}"] for name in ("TrK", "TrK_ID", "InK", "InK_ID"))
        )

    def serve(self, request: Record) -> Record:
        """For a request with a good token. The answer is signed if the request is."""
        asked, now = self._read(request), time.time()
        owners = [a for a in self._accounts.values() if same_identity(a.user, asked.user_uri)]
        # TS 33.180 D.2.4: a path may name the one identity that keys are wanted for.
        named = unquote(request.path.removeprefix(kms.KEYPROV_PATH).strip("/").partition("/")[0])
        is_init = request.path.startswith(kms.INIT_PATH)
        if named and not is_init:
            owners = [a for a in self._accounts.values() if same_identity(a.user, named)]
        elif not request.body:
            owners = list(self._accounts.values())
        if not owners:
            raise Refusal(403, f"the token is not for the user {excerpt(asked.user_uri)}")
        users = dict.fromkeys(account.user for account in owners)
        content = self._kms.certificate if is_init else [self._kms.key_set(u, now) for u in users]
        for account in self._accounts.values() if is_init else owners:
            self._checklist.tick("kms-init" if is_init else "kms-keys", account.service)
        body = kms.build_response(asked, content, now, self._transport if asked.signed else None)
        return response(request, 200, body, "application/xml", cache_control="no-store")

    def _read(self, request: Record) -> kms.Request:
        must_be_signed = self._values["px_MCX_KmsSigned"]
        if not (request.body or must_be_signed):
            user = self._accounts[self._checklist.service or "mcptt"].user
            url = base_url(self._values) + request.path
            return kms.Request(user, self._values["px_MCX_KmsUri"], time.time(), url)
        try:
            return kms.read_request(request.body, self._transport, allow_plain=not must_be_signed)
        except Malformed as error:
            raise Refusal(400, f"{error}; see px_MCX_KmsSigned and px_MCX_InK") from None

    def open_upload(self, octets: bytes, account: Account) -> tuple[bytes, bytes]:
        """The CSK and its ID from the user's I_MESSAGE to any of our servers. Raises Malformed."""
        values, problems = self._values, []
        receivers = (values["px_MCX_MDSI"] or account.psi, account.psi, values["px_MCX_GmsUri"])
        for receiver in dict.fromkeys(receivers):
            keys = self._kms.key_set(receiver, i_message.sent_at(octets))
            try:
                key, key_id = i_message.open_i_message(
                    octets, keys, self._kms.certificate, account.user
                )
            except Malformed as error:
                problems.append(error)
                continue
            if key_id[0] >> 4 != 2:
                raise Malformed(
                    f"the key ID {key_id.hex()} is not that of a CSK, which begins with 2"
                )
            # It could not have been made without them.
            for item in ("kms-init", "kms-keys"):
                self._checklist.tick(item, account.service)
            return key, key_id
        raise problems[0]

    def group_key(self, account: Account) -> bytes:
        """The I_MESSAGE that brings the user the GMK, which stays the same from run to run."""
        secret, now = hashlib.sha256(self._seed + account.group.encode()).digest(), time.time()
        return i_message.make_i_message(
            secret[:16],
            bytes([secret[16] & 0x0F]) + secret[17:20],
            self._kms.key_set(self._values["px_MCX_GmsUri"], now),
            account.user,
            self._kms.certificate,
            now,
            group_ids=[account.group],
        )
