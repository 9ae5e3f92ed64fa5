"""Python text with brackets that break where a line would be too long."""

WIDTH = 100
INDENT = "    "


class Group:
    """`opening item, item closing`: on one line if it fits, else one item a line."""

    __slots__ = ("closing", "flat", "flat_items", "items", "opening")

    def __init__(self, opening: str, items: list["Text"], closing: str) -> None:
        self.opening, self.items, self.closing = opening, items, closing
        self.flat_items = [item if type(item) is str else flat(item) for item in items]
        self.flat = f"{opening}{', '.join(self.flat_items)}{closing}"


Text = str | Group | tuple["Text", ...]


def flat(text: Text) -> str:
    if isinstance(text, tuple):
        return "".join([part if type(part) is str else flat(part) for part in text])
    return text if isinstance(text, str) else text.flat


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
        margin = INDENT * (depth + 1)
        for item, whole in zip(text.items, text.flat_items, strict=True):
            if len(margin) + len(whole) < WIDTH:
                done.append(f"{margin}{whole},")
            else:
                done.append(margin)
                _extend(done, (item, ","), depth + 1)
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
