"""How the cost of reading grows when the input is ten times as large.

Usage: python bench/scaling.py [START OF A SHAPE'S NAME]...

Each shape is measured at about the size of a real message and at ten times that, then again from
there to ten times more, which is close to the limits. Linear growth is a factor of 10 or less.
"""

import gc
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

from twisted.internet.task import Clock as StandingReactor

from ats.codecs import codec
from ats.codecs.sidelink.frames import Splitter
from ats.codecs.sip.flow import Flow
from ats.codecs.sip.framing import Framer
from ats.pixit import formats
from ats.pixit.settings import ParameterError
from ats.ports.sip.endpoint import Endpoint
from ats.runtime.clock import SkippingClock

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from robustness.specimens import CONTEXT, HEAD, MULTIPART, SDP, specimens

USUAL = 2400
WORST_FACTOR = 20
INFO = (
    b'<mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>%s</mcdata-Params></mcdatainfo>'
)
PIDF = (
    b'<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:f="urn:3gpp:ns:mcdataPresInfoFA:1.0">'
    b"<tuple>%s</tuple></presence>"
)

# Makes the input of about so many octets, and gives the work on it.
Shape = Callable[[int], Callable[[], object]]


def filled(frame: bytes, unit: bytes, size: int) -> bytes:
    """`#` in the unit becomes a running number."""
    units = (
        unit.replace(b"#", b"%05d" % n) for n in range(size // len(unit.replace(b"#", b"0" * 5)))
    )
    return frame.replace(b"%s", b"".join(units))


def decoding(name: str, frame: bytes, unit: bytes) -> Shape:
    def shape(size: int) -> Callable[[], object]:
        data = filled(frame, unit, size)
        return lambda: codec(name).decode(data, CONTEXT)

    return shape


def header(frame: bytes, unit: bytes) -> Shape:
    return decoding("sip", HEAD + frame + b"\r\n\r\n", unit)


def part(frame: bytes, unit: bytes) -> Shape:
    return decoding("sip", MULTIPART + b"--b\r\n" + frame + b"\r\n--b--", unit)


def trickling(reader: type[Framer | Splitter], frame: bytes, unit: bytes) -> Shape:
    def shape(size: int) -> Callable[[], object]:
        data = filled(frame, unit, size)

        def work() -> None:
            stream = reader()
            for at in range(0, len(data), 8):
                list(stream.feed(data[at : at + 8]))

        return work

    return shape


def open_transactions(size: int) -> Callable[[], object]:
    methods = (b"INVITE", b"ACK")
    requests = [
        HEAD.replace(b"MESSAGE", method).replace(b"bK1", b"bK%d" % n).replace(b": c", b": %d" % n)
        for n in range(size // 80)
        for method in methods
    ]

    def work() -> None:
        user = SimpleNamespace(received=lambda *_: None)
        endpoint = Endpoint(SkippingClock(StandingReactor()), "127.0.0.1", CONTEXT, user)
        for request in requests:
            endpoint.transport.receive(request + b"\r\n", Flow("UDP", "127.0.0.1", 1, 2), None)

    return work


def parameter_file(suffix: str, frame: bytes, unit: bytes) -> Shape:
    def shape(size: int) -> Callable[[], object]:
        data = filled(frame, unit, size)

        def work() -> None:
            with tempfile.NamedTemporaryFile(suffix=suffix) as file, suppress(ParameterError):
                file.write(data)
                file.flush()
                formats.read(Path(file.name))

        return work

    return shape


SHAPES = {
    "SIP: values of a header": header(b"Contact: %s<sip:a>", b"<sip:a#@b>,"),
    "SIP: parameters": header(b"Contact: <sip:a>%s", b";p#=1"),
    "SIP: parameters of a URI": header(b"Contact: <sip:a%s>", b";p#=%41"),
    "SIP: labels of a host": header(b"Contact: <sip:%s->", b"a-a."),
    "SIP: words without an address": header(b"Contact: %s", b"a "),
    "SIP: an open quote": header(b'Contact: "%s', b'\\"'),
    "SIP: folds": header(b"Subject: a%s", b"\r\n a"),
    "SIP: blanks": header(b"Event: a%s;.", b" "),
    "SIP: dots of an event": header(b"Event: %sa", b"a."),
    "SIP: service identifiers": header(b'a: *;+g.3gpp.icsi-ref="%s"', b"a#,"),
    "SIP: blanks in the request line": decoding("sip", b"A %sx\r\n\r\n", b" "),
    "SIP: versions in the request line": decoding("sip", b"A %s x\r\n\r\n", b" SIP/2.0"),
    "SIP: header lines on a stream": trickling(Framer, HEAD + b"%s", b"l: \r\n"),
    "SIP: a body on a stream": trickling(Framer, HEAD + b"l: 250000\r\n\r\n%s", b"\r\n"),
    "SIP: open transactions": open_transactions,
    "MIME: near-boundaries": part(b"\r\n%s", b"\r\n--b \t x"),
    "MIME: comments": part(b"Content-Type: a/b %s\r\n\r\n", b"(a"),
    "MIME: base64": part(b"Content-Transfer-Encoding: base64\r\n\r\n%s", b"AAAA\r\n"),
    "MIME: quoted-printable": part(b"Content-Transfer-Encoding: quoted-printable\r\n\r\n%sx", b" "),
    "SDP: sections": decoding("sdp", b"%s" + SDP, b"m=a 1 b c\r\n"),
    "SDP: lines, then sections": lambda size: decoding(
        "sdp", filled(b"%s", b"a=b\r\n", size // 2) + b"%s", b"m=a 1 b c\r\n"
    )(size // 2),
    "SDP: formats": decoding("sdp", b"m=a 1 b%s\t", b" 1"),
    "XML: elements": decoding("xml", b"<a>%s</a>", b"<b>c</b>"),
    "XML: attributes": decoding("xml", b"<a%s/>", b' a#=""'),
    "XML: namespaces": decoding("xml", b"<a%s/>", b' xmlns:a#="b"'),
    "XML: a defect on each line": decoding("xml", INFO, b"<b/>\n"),
    "XML: aliases": decoding("pidf", PIDF, b'<f:functionalAlias functionalAliasID="a"/>'),
    "MSD: excess": decoding("msd", specimens()["msd"][0] + b"%s", b"\xff"),
    "Off-network: repeated elements": decoding("monp", specimens()["monp"][0] + b"%s", b"x\0\1a"),
    "Sidelink: frames on a stream": trickling(Splitter, b"%s", bytes(9)),
    "PIXIT: TOML lines": parameter_file(".toml", b"%s", b"px_A# = 1\n"),
    "PIXIT: empty lines": parameter_file(".toml", b"%spx_A = 1", b"\n"),
    "PIXIT: carriage returns": parameter_file(".toml", b"%spx_A = 1", b"\r"),
    "PIXIT: a CSV cell": parameter_file(".csv", b'px_A,"\n%s"', b"px_a "),
    "PIXIT: Titan comments": parameter_file(".cfg", b"[MODULE_PARAMETERS]\n%s", b"/* "),
    "PIXIT: Titan quotes": parameter_file(".cfg", b"[MODULE_PARAMETERS]\n%s", b'"\\'),
    "PIXIT: CSV rows": parameter_file(".csv", b"name,value\n%s", b"px_Long#,1\n"),
    "PIXIT: Titan lines": parameter_file(".cfg", b"[MODULE_PARAMETERS]\n%s", b"px_A# := 1\n"),
}


def seconds(work: Callable[[], object]) -> float:
    """The least processor time of a few tries, each long enough for the clock to resolve."""
    tries = []
    for _ in range(3):
        gc.collect()
        start, rounds = time.process_time(), 0
        while (spent := time.process_time() - start) < 0.1:
            work()
            rounds += 1
        tries.append(spent / rounds)
        if spent > 2:
            break
    return min(tries)


def main() -> None:
    print(f"{'':36}{USUAL:>8} B    x 10   x 100   {100 * USUAL} B")
    worst = 0.0
    for name, shape in SHAPES.items():
        if not name.startswith(tuple(sys.argv[1:]) or ""):
            continue
        one, ten, hundred = (seconds(shape(USUAL * times)) for times in (1, 10, 100))
        worst = max(worst, ten / one, hundred / ten)
        factors = f"{ten / one:8.1f}{hundred / ten:8.1f}"
        print(f"{name:36}{one * 1000:7.2f} ms{factors}{hundred * 1000:8.1f} ms", flush=True)
    print(f"the worst factor is {worst:.1f}")
    sys.exit(worst > WORST_FACTOR)


if __name__ == "__main__":
    main()
