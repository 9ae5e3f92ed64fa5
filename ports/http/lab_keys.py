"""The lab's long-lived keys. They are made on first use, so a device is set up only once."""

import os
import secrets
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache, cached_property
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from ..sip.transport import CannotListen

_PEM = serialization.Encoding.PEM
# A device without a time source may be well behind.
_BACKDATED = timedelta(days=30)


def default_folder() -> Path:
    if chosen := os.environ.get("ATS_DATA_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")) / "ats"


@cache
def lab_keys(folder: str) -> "LabKeys":
    return LabKeys(Path(folder) if folder else default_folder())


class LabKeys:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self._issued: dict[tuple[x509.GeneralName, ...], x509.Certificate] = {}

    def _kept(self, name: str, make: Callable[[], bytes], mode: int = 0o600) -> bytes:
        """Of two runs that make a file at once, both take the first one's."""
        path = self.folder / name
        try:
            if not path.exists():
                self.folder.mkdir(parents=True, exist_ok=True)
                with tempfile.NamedTemporaryFile(dir=self.folder) as draft:
                    draft.write(make())
                    draft.flush()
                    os.chmod(draft.name, mode)
                    with suppress(FileExistsError):
                        os.link(draft.name, path)
            return path.read_bytes()
        except OSError as error:
            raise CannotListen(f"{path}: {error.strerror}; see px_SS_KeyFolder") from None

    def _damaged(self, name: str, problem: str) -> CannotListen:
        return CannotListen(
            f"{self.folder / name}: {problem}; restore it, or delete it for a new one"
        )

    def key(self, name: str) -> rsa.RSAPrivateKey:
        kept = self._kept(name, lambda: private_pem(rsa.generate_private_key(65537, 2048)))
        with suppress(ValueError, TypeError):
            # Checking the primes of a key that we made would cost more than the rest of a case.
            key = serialization.load_pem_private_key(
                kept, None, unsafe_skip_rsa_key_validation=True
            )
            if isinstance(key, rsa.RSAPrivateKey):
                return key
        raise self._damaged(name, "it holds no RSA key in PEM form")

    @cached_property
    def token_key(self) -> rsa.RSAPrivateKey:
        return self.key("token.key")

    @cached_property
    def kms_seed(self) -> bytes:
        seed = self._kept("kms.seed", lambda: secrets.token_bytes(32))
        if len(seed) != 32:
            raise self._damaged("kms.seed", "it does not have 32 octets")
        return seed

    @cached_property
    def ca(self) -> x509.Certificate:
        key = self.key("ca.key")
        name = _name(f"ats lab CA {secrets.token_hex(4)}")

        def make() -> bytes:
            draft = _draft(name, name, key, days=3650)
            draft = draft.add_extension(x509.BasicConstraints(True, 0), critical=True)
            usage = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
            return draft.add_extension(usage, True).sign(key, hashes.SHA256()).public_bytes(_PEM)

        with suppress(ValueError):
            certificate = x509.load_pem_x509_certificate(self._kept("ca.pem", make, 0o644))
            if certificate.public_key() == key.public_key():
                return certificate
        raise self._damaged("ca.pem", "it is not the certificate of ca.key")

    @property
    def ca_pem(self) -> bytes:
        return self.ca.public_bytes(_PEM)

    def server_certificate(self, subjects: Iterable[x509.GeneralName]) -> x509.Certificate:
        """For `server.key`."""
        if (names := tuple(subjects)) not in self._issued:
            issuer = self.key("ca.key")
            draft = _draft(_name("ats SS-NW"), self.ca.subject, self.key("server.key"), days=300)
            for extension in (
                x509.SubjectAlternativeName(names),
                x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]),
                x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer.public_key()),
            ):
                draft = draft.add_extension(extension, critical=False)
            self._issued[names] = draft.sign(issuer, hashes.SHA256())
        return self._issued[names]


def private_pem(key: rsa.RSAPrivateKey) -> bytes:
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def _name(common: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common)])


def general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(host.partition("%")[0]))
    except ValueError:
        return x509.DNSName(host)


def _draft(
    subject: x509.Name, issuer: x509.Name, key: rsa.RSAPrivateKey, days: int
) -> x509.CertificateBuilder:
    now, public = datetime.now(UTC), key.public_key()
    return x509.CertificateBuilder(
        issuer,
        subject,
        public,
        x509.random_serial_number(),
        now - _BACKDATED,
        now + timedelta(days),
    ).add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
