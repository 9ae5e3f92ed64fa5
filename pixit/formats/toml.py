"""`name = value` lines."""

import re
import tomllib
from pathlib import Path

from ..settings import ParameterError, Reading, Setting


def read(path: Path, text: str) -> Reading:
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", str(error))
        line, cause = (found[2], found[1]) if found else (None, str(error))
        hint = (
            'a line is name = value, with text in straight "quotes" and true or false in lower case'
        )
        hint = "each name may stand once" if "overwrite" in cause else hint
        line = line or text.rstrip().count("\n") + 1
        raise ParameterError([f"{path}:{line}: not valid TOML: {cause.lower()}; {hint}"]) from None
    except (RecursionError, ValueError):
        raise ParameterError([f"{path}: a value is too long or nested too deeply"]) from None
    lines: dict[str, int] = {}
    for number, row in enumerate(text.split("\n"), 1):
        if key := re.match(r"""[\s\["']*+([\w-]++)["']?\s*[=\].]""", row):
            lines.setdefault(key[1], number)
    return Reading(
        [
            Setting(name, value, f"{path}:{lines.get(name, 1)}", "toml")
            for name, value in table.items()
        ]
    )
