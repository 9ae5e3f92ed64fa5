"""The KMS (TS 33.180 annex D), and the keys that the other servers get from it."""

import hashlib
import re
import time
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

from ats.codecs.interface import Malformed, excerpt
from ats.codecs.mikey import eccsi, i_message, sakke
from ats.codecs.mikey.identity import Certificate, KeySet, from_ntp
from ats.codecs.mikey.kms import Kms
from ats.codecs.sip.uri import same_identity
from ats.codecs.xml import kms
from ats.codecs.xml.kms_protection import TransportKeys
from ats.ports.http.lab_keys import lab_keys
from ats.ports.http.messages import base_url, header, response
from ats.runtime.values import Record

from .checklist import Checklist
from .refusal import Refusal
from .user import Account, accounts

# Below any root that the device has for the KMS.
OPERATION = re.compile(r"/keymanagement/identity/v1/(init|keyprov|certcache)(/.*)?$")


class KeyServer:
    def __init__(self, values: Mapping[str, Any], checklist: Checklist) -> None:
        self._values, self._checklist, self._accounts = values, checklist, accounts(values)
        self._seed = lab_keys(values["px_SS_KeyFolder"]).kms_seed
        self._kms = Kms(self._seed, values["px_MCX_KmsUri"], values["px_MCX_KeyPeriod"])
        self._transport = TransportKeys(
            *(values[f"px_MCX_{name}"] for name in ("TrK", "TrK_ID", "InK", "InK_ID"))
        )

    def prepare(self) -> None:
        """Makes this period's keys and tables, which are kept for the whole process."""
        now, certificate = time.time(), self._kms.certificate
        for account in self._accounts.values():
            keys = self._kms.key_set(account.user, now)
            eccsi.prepare(certificate.pub_auth_key, keys.uid, keys.pvt)
            sakke.prepare(certificate.pub_enc_key, keys.uid)
            for receiver in self._receivers(account):
                keys = self._kms.key_set(receiver, now)
                sakke.prepare(certificate.pub_enc_key, keys.uid, keys.rsk)
        # One message there and back loads what the libraries load on first use.
        sender = self._kms.key_set(account.user, now)
        sent = i_message.make_i_message(bytes(16), b"\x20abc", sender, receiver, certificate, now)
        i_message.open_i_message(sent, keys, certificate, account.user)

    def serve(self, request: Record, scope: str) -> Record:
        """For a request with a good token of this scope. The answer is signed if the request is."""
        found = OPERATION.search(request.path)
        assert found
        operation, now = found[1], time.time()
        # TS 33.180 D.2.4: a path may name the one identity that keys are wanted for, then a time.
        named, _, stamp = (found[2] or "").strip("/").partition("/")
        named = unquote(named) if operation == "keyprov" else ""
        owners = self._owners(named) if named else self._in_scope(scope)
        asked = self._read(request, owners[0])
        if request.body and not named:
            owners = self._owners(asked.user_uri)
        content: Certificate | list[KeySet] | None = None
        if operation == "init":
            content = self._kms.certificate
            for service in self._accounts:
                self._checklist.tick("kms-init", service)
        elif operation == "keyprov":
            users, when = dict.fromkeys(a.user for a in owners), _time(stamp) if stamp else now
            content = [self._kms.key_set(user, when) for user in users]
            for account in self._accounts.values():
                if account.user in users:
                    self._checklist.tick("kms-keys", account.service)
        body = kms.build_response(asked, content, now, self._transport if asked.signed else None)
        return response(request, 200, body, "application/xml", cache_control="no-store")

    def _owners(self, user: str) -> list[Account]:
        if owners := [a for a in self._accounts.values() if same_identity(a.user, user)]:
            return owners
        raise Refusal(403, f"the token is not for the user {excerpt(user)}")

    def _in_scope(self, scope: str) -> list[Account]:
        """Whom a request that names nobody is for. The case's service comes first."""
        everyone = sorted(
            self._accounts.values(), key=lambda a: a.service != self._checklist.service
        )
        return [a for a in everyone if f"3gpp:mc:{a.service[2:]}_" in scope] or everyone

    def _read(self, request: Record, usual: Account) -> kms.Request:
        must_be_signed = self._values["px_MCX_KmsSigned"]
        if not (request.body or must_be_signed):
            host = header(request, "host")
            base = f"https://{host}" if re.fullmatch("[!-~]+", host) else base_url(self._values)
            url = base + request.path
            return kms.Request(usual.user, self._values["px_MCX_KmsUri"], time.time(), url)
        try:
            return kms.read_request(request.body, self._transport, allow_plain=not must_be_signed)
        except Malformed as error:
            raise Refusal(400, f"{error}; see px_MCX_KmsSigned and px_MCX_InK") from None

    def _receivers(self, account: Account) -> list[str]:
        own = self._values["px_MCX_MDSI"] or account.psi
        return list(dict.fromkeys((own, account.psi, self._values["px_MCX_GmsUri"])))

    def open_upload(self, octets: bytes, account: Account) -> tuple[bytes, bytes]:
        """The CSK and its ID from the user's I_MESSAGE to any of our servers. Raises Malformed."""
        problems = []
        for receiver in self._receivers(account):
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


def _time(stamp: str) -> int:
    if not re.fullmatch("([0-9A-Fa-f]{8}){1,2}", stamp):
        raise Refusal(400, f"the time {excerpt(stamp)} in its path is no NTP timestamp in hex")
    return from_ntp(bytes.fromhex(stamp))
