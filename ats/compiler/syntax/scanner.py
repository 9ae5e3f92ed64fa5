"""Splits source text into tokens (A.1.1 to A.1.5).

A keyword or a punctuation mark is its own kind. Other kinds are written in angle brackets.
"""

import re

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

_TOKEN = re.compile(
    r"""(?:\s+|//[^\n]*|/\*.*?\*/)*+
    (?:(?P<id>[A-Za-z][A-Za-z0-9_]*)
      |(?P<open_comment>/\*)
      |(?P<mark>:=|==|!=|>=|<=|->|=>|\.\.|<<|>>|<@|@>|[{}()\[\];,.:<>+\-*/&?!])
      |(?P<float>[0-9]+(?:\.[0-9]+(?:[Ee][+-]?[0-9]+)?|[Ee][+-]?[0-9]+))
      |(?P<int>[0-9]+)
      |(?P<string>"(?:[^"\\]++|""|\\.)*+")
      |(?P<binary>'[^']*'[A-Za-z]?)
      |(?P<modifier>@[a-z]+)
      |(?P<macro>__[A-Z]+__|%[A-Za-z]+)
      |(?P<end>\Z)
      |(?P<bad>.))""",
    re.VERBOSE | re.DOTALL,
)


def scan(text: str) -> tuple[list[str], list[str], list[int]]:
    """The kinds, texts and offsets of all tokens. The last is of kind `<end>`."""
    kinds: list[str] = []
    texts: list[str] = []
    offsets: list[int] = []
    names = {index: f"<{name}>" for name, index in _TOKEN.groupindex.items()}
    for found in _TOKEN.finditer(text):
        group = found.lastindex or 0
        token, kind = found[group], names[group]
        if kind == "<mark>" or token in KEYWORDS:
            kind = token
        kinds.append(kind)
        texts.append(token)
        offsets.append(found.start(group))
        if kind in ("<end>", "<open_comment>"):
            break
    # Padding, so that looking ahead needs no bounds check.
    return kinds + ["<end>"] * 4, texts + [""] * 4, offsets + [len(text)] * 4
