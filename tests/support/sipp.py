"""SIPp as the device: one short scenario for each action of the user."""

import subprocess

from . import foreign
from .outside import free_port, tool

ANSWER = """SIP/2.0 200 OK
[last_Via:]
[last_From:]
[last_To:];tag=ue
[last_Call-ID:]
[last_CSeq:]
Content-Length: 0
"""


def send(text, retransmit=False):
    retrans = ' retrans="500"' if retransmit else ""
    return f"<send{retrans}><![CDATA[\n{text.replace(chr(13), '')}\n]]></send>\n"


def request(method, target, headers="", body="", to=None, cseq=1):
    if method in ("MESSAGE", "PUBLISH", "SUBSCRIBE") and "Route: " not in headers:
        headers = foreign.ROUTE + headers
    return send(
        f"{method} {target} SIP/2.0\n"
        "Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]\n"
        f"Max-Forwards: 70\nFrom: <{foreign.IDENTITY}>;tag=[pid]\nTo: {to or f'<{target}>'}\n"
        f"Call-ID: [call_id]\nCSeq: {cseq} {method}\n{headers}Content-Length: [len]\n\n{body}".removesuffix(
            "\r\n"
        ),
        retransmit=True,
    )


def expect(what, attributes=""):
    return f'<recv {"response" if str(what).isdigit() else "request"}="{what}" {attributes}/>\n'


CONTACT = "Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>\n"
STOP = '<nop><action><exec int_cmd="stop_now"/></action></nop>\n'
WAIT = '<pause milliseconds="20000"/>\n'


def registration(authentication=""):
    def register(extra, cseq):
        headers = CONTACT + "Expires: 600000\n" + extra
        return request(
            "REGISTER", f"sip:{foreign.DOMAIN}", headers, to=f"<{foreign.IDENTITY}>", cseq=cseq
        )

    challenge = register("", 1) + expect(401, 'auth="true"') if authentication else ""
    return (
        challenge
        + register(authentication and f"[authentication {authentication}]\n", 2)
        + expect(200)
    )


class Sipp:
    def __init__(self, lab, transport="UDP"):
        self._program, self._lab = tool("sipp"), lab
        self.seen = ""
        self._transport, self._port = {"UDP": "u1", "TCP": "t1"}[transport], free_port()

    def start(self, scenario, out_of_call=None, *options):
        folder, files = self._lab.folder, []
        for option, steps in (("-sf", scenario), ("-oocsf", out_of_call)):
            if steps:
                path = folder / f"{option[1:]}.xml"
                path.write_text(
                    f'<?xml version="1.0"?>\n<scenario name="device">\n{steps}</scenario>\n'
                )
                files += [option, path]
        local = [word for option in ("-i", "-mi", "-ci") for word in (option, "127.0.0.1")]
        return subprocess.Popen(
            [
                *(self._program, f"127.0.0.1:{self._lab.port}", *files, *local),
                *("-p", str(self._port), "-t", self._transport, "-auth_uri", foreign.DOMAIN),
                *(
                    "-m",
                    "1",
                    "-nostdin",
                    "-timeout",
                    "30",
                    "-nd",
                    "-trace_msg",
                    "-message_file",
                    "trace",
                    *options,
                ),
            ],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

    def run(self, *scenario):
        """Notes what SIPp sent and received, as it logged that itself."""
        self.start(*scenario).wait(60)
        self.seen += (self._lab.folder / "trace").read_text("latin-1")

    def message(self, headers, body, then=None):
        """Sends a MESSAGE. `then` is what it does with the receipt, which is another call."""
        sent = request("MESSAGE", foreign.PSI, headers, body) + expect(200)
        self.run(sent + WAIT * (then is not None), then and expect("MESSAGE") + then + STOP)
