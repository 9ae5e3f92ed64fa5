"""Well-formed inputs for each codec, from which the property tests and the fuzzer start."""

from functools import cache
from random import Random
from unittest.mock import patch

from support import foreign as f

from ats.codecs import Context
from ats.codecs.keys import XmlKeys
from ats.codecs.mikey.i_message import make_i_message
from ats.codecs.mikey.kms import Kms
from ats.codecs.registry import SERVICES

CONTEXT = Context(dict.fromkeys(SERVICES, XmlKeys.from_csk(f.CSK, f.CSK_ID, f.USER)))

HEAD = (
    b"MESSAGE sip:a@b SIP/2.0\r\nVia: SIP/2.0/UDP h;branch=z9hG4bK1\r\nFrom: <sip:a@b>;tag=1\r\n"
    b"To: <sip:a@b>\r\nCall-ID: c\r\nCSeq: 1 MESSAGE\r\n"
)
MULTIPART = HEAD + b"Content-Type: multipart/mixed;boundary=b\r\n\r\n"
HEADERS = (
    b'Via: SIP/2.0/TCP [::1]:5060;rport;received=::1\r\nContact: "A \\"b" <sip:a:p@h:1;lr?x=y>;q=0.5\r\n'
    b'Authorization: Digest username="a", nc=00000001, qop=auth\r\nWarning: 399 h "text"\r\n'
    b"Security-Client: ipsec-3gpp;spi-c=1, digest\r\nEvent: reg;id=1\r\nExpires: 60\r\n"
    b"Route: <sip:h;lr>,\r\n <tel:+1>\r\nDate: Sat, 13 Nov 2010 23:29:00 GMT\r\nAllow:\r\n"
    b"Subscription-State: active;expires=1\r\nContent-Disposition: render\r\nSubject: x\r\n"
)
# The example of EN 15722.
MSD = "0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010"
SDP = (
    b"v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
    b"m=audio 4000 RTP/AVP 97\r\nb=AS:38\r\na=rtpmap:97 AMR/8000/1\r\na=sendrecv\r\n"
)
CONTROL = (
    b'<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">'
    b'<ack ref="a@b" received="true"><actionResult action="x" success="0" reason="y"/></ack>'
    b'<capabilities><request action="send-data" supported-values="eCall.MSD"/></capabilities>'
    b"</EmergencyCallData.Control>"
)
NESTED = (
    b"preamble\r\n--b\r\nContent-Type: multipart/related;boundary=c\r\n\r\n"
    b"--c\r\nContent-Transfer-Encoding: base64\r\nContent-ID: <a@b>\r\n\r\nAAE=\r\n"
    b"--c\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\na=3Db\r\n--c--\r\n"
    b"--b\r\nContent-Type: application/sdp\r\n\r\n" + SDP + b"\r\n"
    b"--b\r\nContent-Type: application/EmergencyCallData.Control+xml;charset=utf-8\r\n\r\n"
) + (CONTROL + b"\r\n--b--\r\n")


def _texts(*texts):
    return b"".join(len(text).to_bytes(2) + text.encode() for text in texts)


# Seeded, so that a failure can be repeated.
@cache
@patch("os.urandom", Random(1).randbytes)
@patch("secrets.randbelow", Random(2).randrange)
def specimens():
    """By the codec's name. `mime` holds bodies that go behind MULTIPART."""
    info, location, presence = f.alert_info("true"), f.location(), f.publication("1", "sip:a@b")
    in_clear = f.alert_info("true", flag=f.clear), f.location(protect=f.clear)
    bodies = [f.multipart(info, location), f.multipart(presence, *in_clear, key=None)]
    kms = Kms(b"seed", "kms.example.org", 2_592_000)
    now = 1_800_000_000
    keys = kms.key_set(f.USER, now)
    documents = {
        **{f"{s}-info": [f.alert_info("true", service=s)[1].encode()] for s in SERVICES},
        "location-info": [location[1].encode(), in_clear[1][1].encode()],
        "pidf": [presence[1].encode()],
        "control": [CONTROL],
    }
    return {
        **documents,
        "xml": [b'<a b="c">d<e/></a>', *(found[0] for found in documents.values())],
        "sip": [
            HEAD + HEADERS + f.service_headers().encode() + b"\r\n" + NESTED,
            HEAD.replace(b"MESSAGE sip:a@b SIP/2.0", b"SIP/2.0 200 OK") + b"l: 0\r\n\r\n",
        ],
        "mime": [NESTED, *(body.encode() for body in bodies)],
        "sdp": [SDP],
        "msd": [bytes.fromhex(MSD)],
        "gad": [bytes.fromhex("00457c2501ac34"), bytes.fromhex("80457c2501ac34001e")],
        "monp": [
            b"\x16\x8f" + _texts(f.GROUP, f.USER, "Org") + b"\x78\x00\x02ab",
            b"\x16\x91" + _texts(f.GROUP, f.USER),
            b"\x02" + bytes(15) + _texts(f.GROUP, "v=0", f.USER, f.USER) + b"\x80\x81",
        ],
        "pc5": [b"\x04\x00\x01" + bytes(4) + b"\x07" + bytes(4), b"\x01\x00\x01\x01u" + bytes(24)],
        "mikey": [make_i_message(f.CSK, f.CSK_ID, keys, f.PSI, kms.certificate, now)],
    }
