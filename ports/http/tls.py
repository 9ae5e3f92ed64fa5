"""The TLS context of the SS's servers. Only the server is authenticated (TS 36.579-1 5.3.2)."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from OpenSSL import SSL

from .. import key_export
from ..sip.transport import CannotListen
from .lab_keys import general_name, lab_keys

# The first octet of a session.
HANDSHAKE = 22


def server_context(
    values: Mapping[str, Any], names: Sequence[x509.GeneralName] = ()
) -> SSL.Context:
    """The lab CA's certificate is for `names`, or else for those of the HTTP servers."""
    context = SSL.Context(SSL.TLS_SERVER_METHOD)
    context.set_min_proto_version(SSL.TLS1_2_VERSION)
    if ciphers := values["px_MCX_TLS_Ciphers"]:
        # Under TLS 1.3 the list would have no say.
        context.set_max_proto_version(SSL.TLS1_2_VERSION)
        try:
            context.set_cipher_list(ciphers.encode())
        except SSL.Error:
            raise CannotListen("px_MCX_TLS_Ciphers: OpenSSL knows none of these") from None
    key: Any
    if values["px_SS_TlsCertificate"]:
        chain = own_chain(values)
        key = _read(values, "px_SS_TlsKey", lambda pem: load_pem_private_key(pem, None))
        if key.public_key() != chain[0].public_key():
            raise CannotListen("px_SS_TlsKey is not the key of px_SS_TlsCertificate")
    else:
        keys = lab_keys(values["px_SS_KeyFolder"])
        hosts = [values["px_SS_Address"], *values["px_SS_HostNames"]]
        chain = [keys.server_certificate(names or map(general_name, hosts))]
        key = keys.key("server.key")
    try:
        context.use_certificate(chain[0])
        for issuer in chain[1:]:
            context.add_extra_chain_cert(issuer)
        context.use_privatekey(key)
    except SSL.Error as error:
        raise CannotListen(f"px_SS_TlsCertificate: {describe(error)}") from None
    if folder := values["px_SS_KeyExportFolder"]:
        export = key_export.KeyExport(folder, key_export.TLS)
        context.set_keylog_callback(lambda _, line: export.add(line.decode()))
    return context


def own_chain(values: Mapping[str, Any]) -> list[x509.Certificate]:
    chain: list[x509.Certificate] = _read(
        values, "px_SS_TlsCertificate", x509.load_pem_x509_certificates
    )
    return chain


def unnamed(certificate: x509.Certificate, hosts: Sequence[str]) -> list[str]:
    """Those of `hosts` that it is not for, by RFC 5922 7.1 and 7.2: a wildcard matches nothing."""
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        common = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
        return [host for host in hosts if host not in {str(name.value).lower() for name in common}]
    uris = map(str.lower, names.get_values_for_type(x509.UniformResourceIdentifier))
    domains = {uri[4:] for uri in uris if uri.startswith("sip:") and "@" not in uri}
    domains = domains or set(map(str.lower, names.get_values_for_type(x509.DNSName)))
    addresses = names.get_values_for_type(x509.IPAddress)
    return [h for h in hosts if h not in domains and general_name(h).value not in addresses]


def _read(values: Mapping[str, Any], name: str, load: Any) -> Any:
    if not (path := values[name]):
        raise CannotListen(f"{name}: it must be set, since px_SS_TlsCertificate is")
    try:
        with Path(path).open("rb") as file:
            return load(file.read(1 << 20))
    except OSError as error:
        raise CannotListen(f"{name}: {path}: {error.strerror}") from None
    except (ValueError, TypeError):
        raise CannotListen(f"{name}: {path} must be in PEM form, without a passphrase") from None


def describe(error: BaseException) -> str:
    reasons = error.args[0] if error.args and isinstance(error.args[0], list) else []
    return ", ".join(reason[-1] for reason in reasons) or str(error)
