"""A user agent on plain sockets that keeps dialogs and security agreements, with none of our code."""

import base64
import hashlib
import re
import socket
from dataclasses import dataclass, field
from uuid import uuid4

from . import foreign as f
from .lab import PATIENCE, Phone

# The version 3 example of EN 15722.
MSD = bytes.fromhex("0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010")
URN = "urn:service:sos.ecall.automatic"
ACCESS = "P-Access-Network-Info: 3GPP-E-UTRAN-FDD\r\n"
AGREE = "Require: sec-agree\r\nProxy-Require: sec-agree\r\n"
SCSCF = "<sip:scscf.3gpp.org;lr>"
PACKAGE = "EmergencyCallData.eCall.MSD"


def values(message, name):
    head = message.partition("\r\n\r\n")[0]
    return re.findall(rf"(?mi)^{name}: ([^\r]*)", head)


def value(message, name):
    return next(iter(values(message, name)), None)


def status(response):
    return int(response.split()[1])


def content(message):
    return message.partition("\r\n\r\n")[2]


def sdp(*attributes, version=1):
    lines = ["v=0", f"o=- 1 {version} IN IP4 127.0.0.1", "s=-", "c=IN IP4 127.0.0.1", "t=0 0"]
    lines += ["m=audio 49170 RTP/AVP 97 101", "b=AS:37", "a=rtpmap:97 AMR/8000/1"]
    lines += ["a=rtpmap:101 telephone-event/8000", *(f"a={text}" for text in attributes)]
    return "".join(f"{line}\r\n" for line in lines)


def with_msd(offer="", encoding=""):
    """The header fields and the body."""
    msd = base64.b64encode(MSD) if encoding else MSD
    parts = [f"Content-Type: application/sdp\r\n\r\n{offer}"] * bool(offer)
    parts.append(
        f"Content-Type: application/{PACKAGE}\r\nContent-ID: <m@car>\r\n{encoding}"
        f"Content-Disposition: by-reference;handling=optional\r\n\r\n{msd.decode('utf-8', 'surrogateescape')}"
    )
    headers = (
        f"Content-Type: multipart/mixed;boundary=b\r\nCall-Info: <cid:m@car>;purpose={PACKAGE}\r\n"
    )
    return headers, "".join(f"--b\r\n{part}\r\n" for part in parts) + "--b--\r\n"


@dataclass
class Dialog:
    target: str
    to: str
    sender: str = f.IDENTITY
    route: list = field(default_factory=lambda: [SCSCF])
    call: str = field(default_factory=lambda: uuid4().hex)
    number: int = 0

    def confirm(self, response):
        self.to, self.route = value(response, "To"), values(response, "Record-Route")[::-1]
        self.target = re.search("<(.*)>", value(response, "Contact"))[1]


class Caller(Phone):
    """One registration. With `secure` it has two more sockets, for the protected ports."""

    def __init__(self, lab, transport="UDP", sos=False, secure=False, identity=f.IDENTITY):
        super().__init__(lab, transport)
        self.sos, self.secured, self.server = sos, "", None
        self.plain, self.far = self.socket, (lab.host, lab.port)
        self.registering = Dialog(f"sip:{f.DOMAIN}", f"<{identity}>", identity, [])
        self.offer = self._new_offer() if secure else ""

    def _new_offer(self):
        self.client, self.server = self._socket(), self.server or self._socket()
        ports = (own.getsockname()[1] for own in (self.client, self.server))
        numbers = "spi-c=1000;spi-s=1001;port-c={};port-s={}".format(*ports)
        return f"Security-Client: ipsec-3gpp;alg=hmac-sha-1-96;{numbers}\r\n"

    def _socket(self):
        made = socket.socket(type=socket.SOCK_DGRAM)
        made.settimeout(PATIENCE)
        made.bind((self.lab.host, 0))
        return made

    def send(self, text, source=None, far=None):
        if self.transport == "TCP":
            return super().send(text)
        source = source or (self.client if self.secured else self.plain)
        source.sendto(text.encode("utf-8", "surrogateescape"), far or self.far)

    @property
    def contact(self):
        return f"Contact: <sip:alice@{self.address}{';sos' * self.sos}>\r\n"

    def within(self, dialog, method, headers="", body=""):
        dialog.number += method not in ("ACK", "CANCEL")
        first = ["<sip:{}:{};lr>".format(*self.far)] * (
            bool(self.secured) and dialog.route == [SCSCF]
        )
        route = "".join(f"Route: {hop}\r\n" for hop in first + dialog.route)
        return (
            f"{method} {dialog.target} SIP/2.0\r\n"
            f"Via: SIP/2.0/{self.transport} {self.address};rport;branch=z9hG4bK{uuid4().hex}\r\n"
            f"Max-Forwards: 70\r\nFrom: <{dialog.sender}>;tag=own\r\nTo: {dialog.to}\r\n{route}"
            f"Call-ID: {dialog.call}\r\nCSeq: {dialog.number} {method}\r\n{ACCESS}{self.secured}{headers}"
            f"Content-Length: {len(body.encode('utf-8', 'surrogateescape'))}\r\n\r\n{body}"
        )

    def request(self, method, target, headers="", body=""):
        return self.within(Dialog(target, f"<{target}>"), method, headers, body)

    def ask(self, dialog, method, headers="", body=""):
        return self.exchange(self.within(dialog, method, headers, body))

    def response(self, request, status="200 OK"):
        return super().response(request, status).replace("Content-L", ACCESS + "Content-L")

    def accept(self):
        """Answers the next request, and gives it."""
        request = self.receive()
        self.send(self.response(request))
        return request

    def register(self, headers="", seconds=600000, contact=None, spoil=lambda text: text):
        """Gives the last response. `spoil` alters the REGISTER that answers a challenge."""

        def request(more):
            own = f"{contact or self.contact}Expires: {seconds}\r\nSupported: path, gruu\r\n"
            return self.within(self.registering, "REGISTER", own + headers + more)

        if not self.offer:
            return self.exchange(request(""))
        if self.secured:
            current, self.offer = self.client, self._new_offer()
            coming, self.client = self.client, current
        else:
            coming = self.client
        self.challenge = self.exchange(request(AGREE * (not self.secured) + self.offer + _digest()))
        server = values(self.challenge, "Security-Server")
        self.far = self.lab.host, int(re.search(r"port-s=(\d+)", server[0])[1])
        self.client, self.socket = coming, self.server
        self.address = "{}:{}".format(*self.server.getsockname())
        self.secured = AGREE + f"Security-Verify: {', '.join(server)}\r\n"
        return self.exchange(spoil(request(self.offer + _digest(self.challenge))))

    def subscribe(self, event, target=f.IDENTITY, headers="", body="", seconds=600):
        """The dialog, the response, and the first NOTIFY, which is answered."""
        dialog = Dialog(target, f"<{target}>")
        own = f"{self.contact}Event: {event}\r\nExpires: {seconds}\r\n"
        response = self.ask(dialog, "SUBSCRIBE", own + headers, body)
        if status(response) != 200:
            return dialog, response, None
        dialog.confirm(response)
        return dialog, response, self.accept()

    def invite(self, offer=None, headers="", encoding=""):
        """The dialog and the request of an eCall."""
        dialog = Dialog(URN, f"<{URN}>", route=["<sip:{}:{};lr>".format(*self.far)])
        linking, body = with_msd(offer or sdp(), encoding)
        headers += (
            f"{self.contact}P-Preferred-Identity: <{f.IDENTITY}>\r\nSupported: 100rel\r\nRecv-Info: {PACKAGE}\r\n"
            "Accept: application/sdp, application/3gpp-ims+xml, application/EmergencyCallData.Control+xml\r\n"
        )
        return dialog, self.within(dialog, "INVITE", headers + linking, body)

    def update_msd(self, dialog):
        linking, body = with_msd()
        own = f"Info-Package: {PACKAGE}\r\nContent-Disposition: Info-Package\r\n"
        return self.ask(dialog, "INFO", own + linking, body)


def _digest(challenge=""):
    """With the test algorithm of TS 34.108 and its default key."""
    given = dict(re.findall(r'(nonce|opaque)="([^"]*)"', challenge))
    uri, nonce, more, response = f"sip:{f.DOMAIN}", given.get("nonce", ""), "", ""
    if challenge:

        def md5(*parts):
            octets = (part if isinstance(part, bytes) else part.encode() for part in parts)
            return hashlib.md5(b":".join(octets)).hexdigest()

        res = bytes(n ^ octet for n, octet in enumerate(base64.b64decode(nonce)[:16]))
        qop = ("00000001", "c", "auth") if "qop=" in challenge else ()
        response = md5(md5("alice@ims.test", f.DOMAIN, res), nonce, *qop, md5("REGISTER", uri))
        more = f',opaque="{given["opaque"]}",algorithm=AKAv1-MD5'
        more += ',nc=00000001,cnonce="c",qop=auth' * bool(qop)
    return (
        f'Authorization: Digest username="alice@ims.test",realm="{f.DOMAIN}",uri="{uri}",'
        f'nonce="{nonce}",response="{response}"{more}\r\n'
    )


SECURE = {"px_IMS_Security": "sec-agree", "px_AuthAlgorithm": "xor"}
