"""Rewrites the table of rules.md from the rules themselves."""

from pathlib import Path

from ats.rules.table import RULES


def table() -> str:
    rows = ["| Rule | What it demands | Clause | Answer |", "|---|---|---|---|"]
    for rule in RULES:
        name = f"`{rule.id}`" + " (advisory)" * rule.advisory
        rows.append(f"| {name} | {rule.text} | {rule.clause} | {rule.refusal or ''} |")
    return "\n".join(rows) + "\n"


if __name__ == "__main__":
    page = Path(__file__).with_name("rules.md")
    page.write_text(page.read_text().partition("| Rule |")[0] + table())
