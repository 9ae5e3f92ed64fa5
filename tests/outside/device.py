"""A device on a plain socket that keeps dialogs and routes, and so can sit behind a proxy."""

import re
from hashlib import md5
from itertools import count
from types import SimpleNamespace

from outside.stacks import PASSWORD, USER_NAME
from support import foreign as f
from support.lab import Phone

ALIAS = "sip:driver@mcx.test"
ACCESS = "P-Access-Network-Info: 3GPP-E-UTRAN-FDD\r\n"
# The version 3 example of EN 15722.
MSD = bytes.fromhex("0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010")
_FOREVER = "Expires: 4294967295\r\n"
_PRESENCE = (
    "P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata\r\n"
    "Event: presence\r\nAccept: application/pidf+xml\r\n"
)
_MULTIPART = "Content-Type: multipart/mixed;boundary=b\r\n"


def field(message, name):
    found = re.findall(rf"(?mi)^{name}: *([^\r]*)", message.partition("\r\n\r\n")[0])
    return ", ".join(found)


def uris(message, name):
    return re.findall(r"<([^>]*)>", field(message, name))


class Leg:
    """A request's Call-ID, and the dialog that it may begin."""

    _numbers = count(1)

    def __init__(self, target, route, to=None):
        self.target, self.route, self.to = target, route, f"<{to or target}>"
        self.name, self.cseq = f"device{next(self._numbers)}", 0

    def confirm(self, response):
        self.target, self.to = uris(response, "Contact")[0], field(response, "To")
        self.route = uris(response, "Record-Route")[::-1]


class Device:
    """`hops` are the URIs of the proxies up to the P-CSCF, and `first` is where it connects."""

    def __init__(self, first, hops, host):
        self._phone = Phone(SimpleNamespace(host=first[0], port=first[1]), "TCP", host)
        self._hops, self._service_route = hops, []
        self._contact = f"sip:alice@{self._phone.address};transport=tcp"
        self._early, self._branches = [], count(1)

    def close(self):
        self._phone.socket.close()

    def send(self, leg, method, headers="", body=""):
        """In `body` each character stands for an octet."""
        leg.cseq += method != "ACK"
        route = "".join(f"Route: <{hop}>\r\n" for hop in leg.route)
        text = (
            f"{method} {leg.target} SIP/2.0\r\nVia: SIP/2.0/TCP {self._phone.address};rport;"
            f"branch=z9hG4bK{leg.name}.{next(self._branches)}\r\nMax-Forwards: 70\r\n{route}"
            f"From: <{f.IDENTITY}>;tag={leg.name}\r\nTo: {leg.to}\r\nCall-ID: {leg.name}\r\n"
            f"CSeq: {leg.cseq} {method}\r\n{ACCESS}{headers}Content-Length: {len(body)}\r\n\r\n"
        )
        self._phone.send(text + body.encode("latin-1").decode("ascii", "surrogateescape"))

    def _next(self, start):
        """A proxy may let a request overtake a response."""
        while not (found := [m for m in self._early if re.match(start, m)]):
            self._early.append(self._phone.receive())
        self._early.remove(found[0])
        return found[0]

    def exchange(self, leg, method, headers="", body="", status=200):
        self.send(leg, method, headers, body)
        response = self._next(r"SIP/2.0 [2-6]")
        assert response.startswith(f"SIP/2.0 {status}"), response
        return response

    def accept(self, method):
        response = self._phone.response(self._next(method))
        self._phone.send(response.replace("Content-Length", ACCESS + "Content-Length"))

    def register(self, mark=""):
        leg = Leg(f"sip:{f.DOMAIN}", [], f.IDENTITY)
        headers = f"Contact: <{self._contact}{mark}>\r\nExpires: 600000\r\nSupported: path\r\n"
        challenge = field(self.exchange(leg, "REGISTER", headers, status=401), "WWW-Authenticate")
        nonce, opaque = (re.search(f'{n}="(.*?)"', challenge)[1] for n in ("nonce", "opaque"))

        def digest(*parts):
            return md5(":".join(parts).encode()).hexdigest()

        secret, request = digest(USER_NAME, f.DOMAIN, PASSWORD), digest("REGISTER", leg.target)
        headers += (
            f'Authorization: Digest username="{USER_NAME}",realm="{f.DOMAIN}",nonce="{nonce}",'
            f'uri="{leg.target}",opaque="{opaque}",qop=auth,nc=00000001,cnonce="c",algorithm=MD5,'
            f'response="{digest(secret, nonce, "00000001", "c", "auth", request)}"\r\n'
        )
        self._service_route = uris(self.exchange(leg, "REGISTER", headers), "Service-Route")

    def _leg(self, target):
        return Leg(target, self._hops + self._service_route)

    # TS 36.579-7 5.7

    def _about_user(self, *more):
        return f.info(*more, f.encrypted("mcdata-request-uri", f"<mcdataURI>{f.USER}</mcdataURI>"))

    def alias_subscribe(self):
        kind = "<request-type>functional-alias-status-determination</request-type>"
        headers = f"Contact: <{self._contact}>\r\n{_FOREVER}{_PRESENCE}{_MULTIPART}"
        leg = self._subscription = self._leg(f.PSI)
        leg.confirm(self.exchange(leg, "SUBSCRIBE", headers, f.multipart(self._about_user(kind))))
        self.accept("NOTIFY")

    def _publish(self, headers, document):
        body = f.multipart(self._about_user(), document)
        response = self.exchange(
            self._leg(f.PSI), "PUBLISH", headers + _PRESENCE + _MULTIPART, body
        )
        self._entity_tag = field(response, "SIP-ETag")
        self.accept("NOTIFY")

    def alias_activate(self):
        self._publish(_FOREVER, f.publication("one", ALIAS))

    def alias_deactivate(self):
        self._publish(f"Expires: 0\r\nSIP-If-Match: {self._entity_tag}\r\n", f.publication("two"))

    def alias_unsubscribe(self):
        headers = f"Contact: <{self._contact}>\r\nExpires: 0\r\n{_PRESENCE}"
        self.exchange(self._subscription, "SUBSCRIBE", headers)
        self.accept("NOTIFY")

    # TS 34.229-1 21.5

    def ecall_automatic(self):
        self.register(";sos")
        linked = _MULTIPART + "Call-Info: <cid:m@car>;purpose=EmergencyCallData.eCall.MSD\r\n"
        msd = (
            "--b\r\nContent-Type: application/EmergencyCallData.eCall.MSD\r\n"
            "Content-ID: <m@car>\r\nContent-Disposition: by-reference;handling=optional\r\n\r\n"
            f"{MSD.decode('latin-1')}\r\n--b--\r\n"
        )
        offer = (
            "--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\n"
            "c=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 49170 RTP/AVP 97\r\nb=AS:37\r\n"
            "a=rtpmap:97 AMR/8000/1\r\n\r\n"
        )
        headers = (
            f"Contact: <{self._contact}>\r\nP-Preferred-Identity: <{f.IDENTITY}>\r\n"
            "Supported: 100rel\r\nRecv-Info: EmergencyCallData.eCall.MSD\r\nAccept: application/sdp, "
            "application/3gpp-ims+xml, application/EmergencyCallData.Control+xml\r\n"
        )
        call = self._leg("urn:service:sos.ecall.automatic")
        call.confirm(self.exchange(call, "INVITE", headers + linked, offer + msd))
        self.send(call, "ACK")
        self.accept("INFO")
        package = (
            "Info-Package: EmergencyCallData.eCall.MSD\r\nContent-Disposition: Info-Package\r\n"
        )
        self.exchange(call, "INFO", package + linked, msd)
        self.accept("BYE")

    def actions(self):
        """For `Lab.play`."""
        names = ("subscribe", "activate", "deactivate", "unsubscribe")
        return {
            "power_on": self.register,
            "ecall_automatic": self.ecall_automatic,
            **{f"alias_{name}": getattr(self, f"alias_{name}") for name in names},
        }
