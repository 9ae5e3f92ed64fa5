"""What every codec promises for any input. The property tests and the fuzzer both check it."""

import json
from contextlib import suppress

from ats.codecs import codec
from ats.codecs.interface import Malformed
from ats.codecs.json_form import to_json
from ats.codecs.sip.framing import Framer
from ats.runtime import OMIT, SetOf, replace

from .specimens import CONTEXT, MULTIPART


def check(name, data):
    """Decoding gives a value or says why not, and what is well-formed survives a round trip."""
    if name == "mime":
        name, data = "sip", MULTIPART + data
    decoded = codec(name).decode(data, CONTEXT)
    assert decoded.value is not None or decoded.malformed
    for defect in decoded.defects:
        assert 0 <= defect.offset <= len(data), defect
    shown = [to_json(decoded.value), [defect.text for defect in decoded.defects]]
    json.dumps(shown, ensure_ascii=False, allow_nan=False).encode()
    if name == "sip":
        _check_framing(data)
    if not decoded.malformed:
        first = _comparable(name, decoded.value)
        again = codec(name).decode(codec(name).encode(first, CONTEXT), CONTEXT)
        assert _comparable(name, again.value) == first
    return decoded


def _comparable(name, value):
    """Without what a SIP message works out anew, or has codecs of its own for."""
    if name != "sip":
        return value
    blank = dict.fromkeys(vars(value.body), OMIT) | {"parts": SetOf()}
    headers = replace(value.headers, contentLength=OMIT)
    return replace(
        value, headers=headers, body=replace(value.body, **blank), defects=(), remarks=()
    )


def _check_framing(data):
    """Where a stream is cut makes no difference to the messages in it."""

    def messages(*pieces):
        framer, found = Framer(), []
        with suppress(Malformed):
            for piece in pieces:
                found.extend(framer.feed(piece))
        return found

    cut = sum(data) % (len(data) + 1)
    assert messages(data[:cut], data[cut:]) == messages(data)
