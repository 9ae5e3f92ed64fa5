"""The TTCN-3 library's definitions as a lab's own modules see them."""

import re

_DEFINITION = re.compile(
    r"(?m)^ *(?:(?:external )?function|altstep|template (?:\(\w+\) )?\w+|const \w+) (\w+)"
    r"(?:\(((?:[^()]|\([^()]*\))*)\))?"
)
_TYPE = re.compile(
    r"(?m)^ *type (?:(?:record|set|enumerated|component|port) (?!of )(\w+)[^{]*\{((?:[^{}]|\{[^{}]*\})*)\}|[^;{]* (\w+);)"
)


def interface(folder):
    """One line for each: its module, its name, and its parameters or fields."""
    for path in sorted(folder.glob("*.ttcn")):
        text = re.sub(r"//.*", "", path.read_text())
        found = [*_DEFINITION.findall(text), *((a or c, b) for a, b, c in _TYPE.findall(text))]
        for name, inner in found:
            yield f"{path.stem}.{name}({' '.join(inner.split())})"
