"""A client's message bodies, made from the published facts with none of our code."""

import base64
import hashlib
import hmac
import os
import re
from xml.etree import ElementTree

from cryptography.hazmat.primitives.ciphers.aead import AESGCM

CSK, CSK_ID = bytes(range(16)), bytes.fromhex("20000001")
USER = "sip:alice@example.org"
# The published keys for the three values above.
CONFIDENTIALITY = bytes.fromhex("cc31ea68d22862176f98a52e5a80ae68")
INTEGRITY = bytes.fromhex("91fdf6756fd52f67659100bbc7cb7bf6")
DOMAIN, IDENTITY = "ims.test", "sip:alice@ims.test"
PSI, GROUP = "sip:psi@mcx.test", "sip:crew@mcx.test"
CLIENT_ID = "urn:uuid:2f6b8c4e-1a2b-4c3d-9e8f-0a1b2c3d4e5f"
# The Service-Route of TS 34.229-1 A.1.3.
ROUTE = "Route: <sip:scscf.3gpp.org;lr>\r\n"
PIXIT = {
    "px_IMS_Security": "giba",
    "px_IMS_HomeDomainName": DOMAIN,
    "px_IMS_Private_UserId": "alice@ims.test",
    "px_IMS_PublicUserIdentity1": IDENTITY,
    "px_SettleTime": 0,
    "px_MCX_Preamble": "provisioned",
    "px_MCX_CSK": CSK.hex(),
    "px_MCX_CSK_ID": CSK_ID.hex(),
    **{
        f"px_{service}_{name}": value
        for service in ("MCPTT", "MCData", "MCVideo")
        for name, value in (("ID_User_A", USER), ("Group_A_ID", GROUP), ("PSI", PSI))
    },
}
XENC, DSIG = "http://www.w3.org/2001/04/xmlenc#", "http://www.w3.org/2000/09/xmldsig#"
KEY_NAME = f'<KeyInfo xmlns="{DSIG}"><KeyName>IAAAAQ==</KeyName></KeyInfo>'


def b64(octets):
    return base64.b64encode(octets).decode()


def encrypted(name, plaintext, key=CONFIDENTIALITY):
    iv = os.urandom(12)
    value = b64(iv + AESGCM(key).encrypt(iv, plaintext.encode(), None))
    return (
        f'<{name} type="Encrypted"><EncryptedData xmlns="{XENC}" Type="{XENC}Content">'
        '<EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes128-gcm"/>'
        f"{KEY_NAME}<CipherData><CipherValue>{value}</CipherValue></CipherData>"
        f"</EncryptedData></{name}>"
    )


def clear(name, plaintext):
    return f'<{name} type="Normal">{plaintext}</{name}>'


def decrypted(document, name):
    """The text inside the wrapper of an encrypted element."""
    value = ElementTree.fromstring(document).find(f".//{{*}}{name}//{{{XENC}}}CipherValue")
    octets = base64.b64decode(value.text)
    plaintext = AESGCM(CONFIDENTIALITY).decrypt(octets[:12], octets[12:], None)
    return ElementTree.fromstring(plaintext).text


def info(*elements, service="mcdata"):
    xml = (
        f'<{service}info xmlns="urn:3gpp:ns:{service}Info:1.0"><{service}-Params>'
        f"{''.join(elements)}</{service}-Params></{service}info>"
    )
    return f"application/vnd.3gpp.{service}-info+xml", xml


def alert_info(raised, group=GROUP, client=CLIENT_ID, flag=encrypted, extra="", service="mcdata"):
    return info(
        encrypted(f"{service}-request-uri", f"<{service}URI>{group}</{service}URI>"),
        flag("alert-ind", f"<{service}Boolean>{raised}</{service}Boolean>"),
        extra,
        encrypted(f"{service}-client-id", f"<{service}String>{client}</{service}String>"),
        service=service,
    )


def location(longitude=109620, latitude=4553765, protect=encrypted, service="mcdata", trigger=""):
    point = protect("longitude", f"<threebytes>{longitude}</threebytes>")
    point += protect("latitude", f"<threebytes>{latitude}</threebytes>")
    xml = (
        f'<location-info xmlns="urn:3gpp:ns:{service}LocationInfo:1.0">'
        f'<Report ReportType="Emergency">{trigger}<CurrentLocation><CurrentCoordinate>{point}'
        "</CurrentCoordinate></CurrentLocation></Report></location-info>"
    )
    return f"application/vnd.3gpp.{service}-location-info+xml", xml


def signature(content_id, content, key):
    # Written in its canonical form, so that no library is needed to get that.
    signed = (
        f'<SignedInfo xmlns="{DSIG}"><CanonicalizationMethod '
        'Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"></CanonicalizationMethod>'
        '<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#hmac-sha256">'
        f'</SignatureMethod><Reference URI="cid:{content_id}"><DigestMethod '
        f'Algorithm="{XENC}sha256"></DigestMethod><DigestValue>'
        f"{b64(hashlib.sha256(content.encode()).digest())}</DigestValue></Reference></SignedInfo>"
    )
    value = b64(hmac.digest(key, signed.encode(), "sha256"))
    return f'<Signature xmlns="{DSIG}">{signed}<SignatureValue>{value}</SignatureValue>{KEY_NAME}</Signature>'


def multipart(*parts, key=INTEGRITY):
    """With the boundary `b`. Signed unless `key` is None."""
    blocks = [
        f"Content-Type: {kind}\r\nContent-ID: <p{n}@ue>\r\n\r\n{xml}"
        for n, (kind, xml) in enumerate(parts)
    ]
    if key:
        signatures = "".join(signature(f"p{n}@ue", xml, key) for n, (_, xml) in enumerate(parts))
        blocks.append(
            "Content-Type: application/vnd.3gpp.mcptt-signed+xml\r\n\r\n"
            f'<signatures xmlns="urn:3gpp:ns:mcpttSignedDoc:1.0">{signatures}</signatures>'
        )
    return "".join(f"--b\r\n{block}\r\n" for block in blocks) + "--b--\r\n"


def service_headers(service="mcdata"):
    return (
        f"P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.{service}\r\n"
        f'Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.{service}"'
        ";require;explicit\r\nContent-Type: multipart/mixed;boundary=b\r\n"
    )


def part_of(message, kind):
    return re.search(rf"Content-Type: {re.escape(kind)}.*?\r\n\r\n(.*?)(\r\n--|$)", message, re.S)[
        1
    ]


def sealed_uri(uri):
    iv = os.urandom(12)
    sealed = b64(AESGCM(CONFIDENTIALITY).encrypt(iv, uri.encode(), None))
    return (
        f"sip:{sealed};iv={b64(iv)};key-id=IAAAAQ==;alg=128-aes-gcm@mc1-encryption.3gppnetwork.org"
    )


def opened_uris(text):
    found = re.findall(r'"sip:([^;"]+);iv=([^;]+);', text)
    open_ = AESGCM(CONFIDENTIALITY).decrypt
    return [
        open_(base64.b64decode(iv), base64.b64decode(sealed), None).decode() for sealed, iv in found
    ]


def publication(publication_id, *aliases, attributes="", protect=sealed_uri, service="mcdata"):
    entries = "".join(
        f'<fa:functionalAlias functionalAliasID="{protect(a)}"{attributes}/>' for a in aliases
    )
    return "application/pidf+xml", (
        f'<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:fa="urn:3gpp:ns:{service}PresInfoFA:1.0" '
        f'entity="{protect(USER)}"><fa:p-id-fa>{publication_id}</fa:p-id-fa>'
        f'<tuple id="{protect(CLIENT_ID)}"><status>{entries}</status></tuple></presence>'
    )
