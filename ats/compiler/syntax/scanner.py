"""Splits source text into tokens (A.1.1 to A.1.5).

A keyword or a punctuation mark is its own kind. Other kinds are written in angle brackets.
"""

import re
from itertools import accumulate, chain

KEYWORDS = frozenset(
    """action activate address alive all alt altstep and and4b any anytype bitstring boolean break
    call case catch char charstring check checkstate clear complement component connect const
    continue control create deactivate decmatch default disconnect display do done else encode
    enumerated error except exception execute extends extension external fail false float for
    friend from function getcall getreply getverdict goto group halt hexstring if ifpresent import
    in inconc infinity inout integer interleave kill killed label language length log map match
    message mixed mod modifies module modulepar mtc noblock none not not4b not_a_number nowait null
    octetstring of omit on optional or or4b out override param pass pattern permutation port present
    private procedure public raise read receive record recursive rem repeat reply return running
    runs select self send sender set setencode setverdict signature start stop subset superset
    system template testcase timeout timer to trigger true type union universal unmap value valueof
    var variant verdicttype while with xor xor4b""".split()  # noqa: SIM905
)

_MARKS = ":= == != >= <= -> => .. << >> <@ @> { } ( ) [ ] ; , . : < > + - * / & ? !".split()  # noqa: SIM905
_FORMS = {
    "id": r"[A-Za-z][A-Za-z0-9_]*",
    "open_comment": r"/\*.*",
    "mark": "|".join(map(re.escape, _MARKS)),
    "float": r"[0-9]+(?:\.[0-9]+(?:[Ee][+-]?[0-9]+)?|[Ee][+-]?[0-9]+)",
    "int": r"[0-9]+",
    "string": r'"(?:[^"\\]++|""|\\.)*+"',
    "binary": r"'[^']*'[A-Za-z]?",
    "modifier": r"@[a-z]+",
    "macro": r"__[A-Z]+__|%[A-Za-z]+",
    "end": r"\Z",
    "bad": r".",
}
_SKIPPED = r"(?:\s+|//[^\n]*|/\*.*?\*/)*+"
_TOKEN = re.compile(f"({_SKIPPED})({'|'.join(_FORMS.values())})", re.DOTALL)
_FORM = re.compile("|".join(f"(?P<{name}>{form})" for name, form in _FORMS.items()), re.DOTALL)


def _kind(token: str) -> str:
    found = _FORM.match(token)
    form = found.lastgroup if found else "bad"
    return token if form == "mark" or token in KEYWORDS else f"<{form}>"


def scan(text: str, start: int, end: int) -> tuple[list[str], list[str], list[int]]:
    """The kinds, texts and offsets of all tokens. The last is of kind `<end>`."""
    # What is skipped and what is a token, in turns.
    pieces: list[str] = list(chain.from_iterable(_TOKEN.findall(text, start, end)))
    # The padding lets the parser look ahead with no bounds check.
    pieces += [""] * 8
    texts = pieces[1::2]
    kinds = {token: _kind(token) for token in set(texts)}
    offsets = list(accumulate(map(len, pieces), initial=start))[1::2]
    return list(map(kinds.__getitem__, texts)), texts, offsets
