"""A recorded message laid out for reading: as it was sent, and decoded."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .run import Event
from .text import cut

_SHOWN_OCTETS = 16_384


class Line(NamedTuple):
    """One line of a decoded message."""

    depth: int
    name: str
    text: str
    marked: bool


def raw(digits: str, head_only: bool = False) -> str:
    """Text as text; anything else as a hex dump."""
    octets = bytes.fromhex(digits)
    head, blank, _ = octets.partition(b"\r\n\r\n")
    shown = (head + blank if head_only else octets)[:_SHOWN_OCTETS]
    rest = len(octets) - len(shown)
    more = f"\n… and {rest} more octets, which capture.pcapng holds" * (rest > 0)
    if shown[:4].isalpha() or shown.startswith(b"SIP/"):
        return shown.decode(errors="backslashreplace").replace("\r\n", "\n") + more
    rows = (shown[at : at + 16] for at in range(0, len(shown), 16))
    return (
        "\n".join(
            f"{row.hex(' '):<48}  {''.join(chr(o) if 32 <= o < 127 else '.' for o in row)}"
            for row in rows
        )
        + more
    )


def tree(decoded: Mapping[str, Any], findings: list[Event]) -> list[Line]:
    wrong = [
        tuple(difference["fields"]) for finding in findings for difference in finding["differences"]
    ]
    return list(_lines(decoded, (), wrong))


def _lines(holder: Any, path: tuple[Any, ...], wrong: list[tuple[Any, ...]]) -> Iterator[Line]:
    parts = dict(enumerate(holder)) if isinstance(holder, list) else holder
    for name, value in parts.items():
        here, label = (*path, name), f"[{name}]" if isinstance(name, int) else name
        inside = any(mark[: len(here)] == here for mark in wrong)
        if (brief := _brief(value)) is not None:
            if (brief and name != "octets") or inside:
                yield Line(len(path), label, cut(brief, 300) or "(empty)", inside)
        else:
            yield Line(len(path), label, "", here in wrong)
            yield from _lines(value, here, wrong)
    for name in dict.fromkeys(
        m[len(path)] for m in wrong if m[: len(path)] == path and len(m) > len(path)
    ):
        if name not in parts:
            yield Line(len(path), str(name), "(not present)", True)


def _brief(value: Any) -> str | None:
    """A value on one line, or None if it needs several."""
    if isinstance(value, dict):
        if "protection" in value:
            opened = {"encrypted": "decrypted" if "content" in value else "encrypted"}.get(
                value["protection"], value["protection"]
            )
            return f"{_brief(value.get('content', ''))}  ({opened})"
        if value.keys() <= {"name", "content"} and value:
            return "=".join(map(str, value.values()))
        return None if value else ""
    if isinstance(value, list):
        parts = [_brief(item) for item in value]
        return (
            None
            if None in parts or sum(len(str(p)) for p in parts) > 200
            else "; ".join(map(str, parts))
        )
    return str(value).lower() if isinstance(value, bool) else str(value)
