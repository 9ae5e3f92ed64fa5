"""`ats decode`"""

import json
import re
from typing import IO

import click

from ..codecs import Context, registry
from ..codecs.json_form import to_json
from ..report.text import printable
from .device_options import DeviceOptions, device_options
from .exits import Exit, Refusal

MAX_BYTES = 4 << 20


@click.command("decode", epilog=f"KIND is one of {', '.join(registry.names())}, or a MIME type.")
@click.argument("kind")
@click.argument("file", type=click.File("rb"))
@click.option("--hex", "is_hex", is_flag=True, help="The file holds hex digits, not the octets.")
@device_options
def command(device: DeviceOptions, kind: str, file: IO[bytes], is_hex: bool) -> Exit:
    """Print a message as JSON, with its defects. With a PIXIT, decrypt and verify it too."""
    codec = registry.codec(kind)
    if codec is None:
        raise Refusal(f"there is no codec {kind}; the kinds are {', '.join(registry.names())}")
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise Refusal(f"{file.name}: larger than the limit of {MAX_BYTES} octets")
    decoded = codec.decode(_from_hex(file.name, data) if is_hex else data, _context(device))
    defects = [vars(defect) for defect in decoded.defects]
    value = to_json(decoded.value)
    if kind.lower() == "sip":
        del value["defects"], value["remarks"]
    click.echo(json.dumps({"value": value, "defects": defects}, indent=2))
    for defect in decoded.defects:
        label = "warning" if defect.advisory else "malformed"
        click.echo(
            printable(f"{file.name}: octet {defect.offset}: {label}: {defect.text}"), err=True
        )
    return Exit.FAILED if decoded.malformed else Exit.OK


def _from_hex(name: str, data: bytes) -> bytes:
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    text = re.sub(r"\b0[xX]", "  ", text)
    if wrong := re.search(r"[^0-9A-Fa-f\s:,]", text):
        line = text.count("\n", 0, wrong.start()) + 1
        raise Refusal(f"{name}:{line}: {wrong[0]!r} is not a hex digit")
    digits = re.sub(r"[\s:,]", "", text)
    if len(digits) % 2:
        raise Refusal(f"{name}: the number of hex digits is odd")
    return bytes.fromhex(digits)


def _context(device: DeviceOptions) -> Context:
    if not device:
        return Context()
    from ..campaign.simulator import codec_context

    return codec_context(device.profile(device.catalogue()).values)
