"""Rewrites the table at the end of parameters.md from the declarations in pixit/."""

import json
from pathlib import Path

from ats.campaign.catalogue import Catalogue
from ats.codecs.json_form import to_json
from ats.pixit.proforma import meaning

HEAD = "| Name | Default | Meaning |\n|---|---|---|\n"


def table() -> str:
    rows = []
    for parameter in Catalogue().parameters:
        default = f"`{json.dumps(to_json(parameter.default()))}`"
        default += " (placeholder)" * ("default" in parameter.attributes)
        rows.append(f"| `{parameter.name}` | {default} | {meaning(parameter)} |\n")
    return HEAD + "".join(rows)


if __name__ == "__main__":
    page = Path(__file__).with_name("parameters.md")
    page.write_text(page.read_text().partition(HEAD)[0] + table())
