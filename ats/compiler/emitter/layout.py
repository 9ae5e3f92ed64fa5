"""Python text with brackets that break where a line would be too long."""

from dataclasses import dataclass

WIDTH = 100
INDENT = "    "


@dataclass
class Group:
    """`opening item, item closing`: on one line if it fits, else one item a line."""

    opening: str
    items: list["Text"]
    closing: str


Text = str | Group | tuple["Text", ...]


def flat(text: Text) -> str:
    if isinstance(text, str):
        return text
    if isinstance(text, Group):
        return text.opening + ", ".join(map(flat, text.items)) + text.closing
    return "".join(map(flat, text))


def lines(text: Text, depth: int) -> list[str]:
    margin = INDENT * depth
    whole = margin + flat(text)
    if len(whole) <= WIDTH:
        return [whole]
    done = [margin]
    _extend(done, text, depth)
    return done


def _extend(done: list[str], text: Text, depth: int) -> None:
    if isinstance(text, tuple):
        for part in text:
            _extend(done, part, depth)
    elif isinstance(text, str) or not text.items or len(done[-1] + flat(text)) < WIDTH:
        done[-1] += flat(text)
    else:
        done[-1] += text.opening
        for item in text.items:
            done += lines((item, ","), depth + 1)
        done.append(INDENT * depth + text.closing.lstrip(","))


class Writer:
    """Lines of Python, each with the TTCN-3 line that it came from."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.origins: list[int] = []
        self.depth = 0
        self.origin = 0

    def write(self, *text: Text) -> None:
        written = lines(text, self.depth) if text else [""]
        self.lines += written
        self.origins += [self.origin] * len(written)

    def insert(self, index: int, text: str) -> None:
        self.lines.insert(index, INDENT * self.depth + text)
        self.origins.insert(index, self.origin)
