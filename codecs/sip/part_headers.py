"""The header fields of a body part, which follow RFC 2045 and not the grammar of SIP.

They may hold comments, have no compact names, and mean nothing unless they begin with Content-.
"""

import re

from ats.runtime.values import OMIT, Record, replace

from ..interface import Findings, Malformed
from . import grammar
from .fields import PART_NAME, read_fields
from .headers import HEADERS, read_headers, read_items

_TYPE = HEADERS["contentType"]._replace(kind=grammar.PART_TYPE)
_KNOWN = ("content-type", "content-disposition", "content-id", "content-transfer-encoding")


def read_part_headers(head: bytes, offset: int, findings: Findings) -> Record:
    kind, others = OMIT, []
    seen: set[str] = set()
    for field in read_fields(head, offset, findings, PART_NAME):
        name = field.name.lower()
        if name not in _KNOWN:
            continue
        bare = field._replace(value=_without_comments(field.value))
        try:
            if name in seen:
                raise Malformed("it may occur only once")
            seen.add(name)
            if name == "content-type":
                [kind] = read_items(_TYPE, bare, findings)
            else:
                others.append(bare)
        except Malformed as error:
            findings.add(field.offset, f"{field.name}: {error}")
    return replace(read_headers(others, findings), contentType=kind)


def _without_comments(value: str) -> str:
    """RFC 822 3.4.3: comments nest, and there are none within quotes. An open one is kept."""
    kept: list[str] = []
    depth, closing = 0, None
    for piece in re.findall(r'\\.?|[()"<>]|[^\\()"<>]++', value):
        if depth:
            depth += {"(": 1, ")": -1}.get(piece, 0)
        elif closing is None and piece == "(":
            depth = 1
            kept.append(" ")
        else:
            kept.append(piece)
            closing = None if piece == closing else closing or {'"': '"', "<": ">"}.get(piece)
    return value if depth else "".join(kept).strip(" \t")
