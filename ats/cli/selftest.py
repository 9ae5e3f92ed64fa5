"""`ats selftest`"""

import json
from collections.abc import Mapping
from pathlib import Path
from textwrap import indent
from typing import Any

import click

from ..campaign import record as records
from ..campaign.catalogue import Catalogue, UnknownCase, shipped_files
from ..report import validation
from ..report.terminal import styled
from ..selftest import evidence, library, summary
from ..selftest.trial import Outcome
from .exits import Exit, Refusal, refusing


@click.command("selftest")
@click.argument("names", nargs=-1, metavar="[CASE]...")
@click.option(
    "--fault",
    "patterns",
    multiple=True,
    metavar="NAME",
    help="Only this fault or variation, or those that fit a pattern such as 'invite.*'.",
)
@click.option("--list", "only_list", is_flag=True, help="Show what would run, and what it expects.")
@click.option("--json", "as_json", is_flag=True, help="Print the runs as JSON.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The report's folder; by default a new one under runs/.",
)
@click.option(
    "--jobs", type=click.IntRange(1), metavar="N", help="Worker processes; by default one a core."
)
def command(
    names: tuple[str, ...],
    patterns: tuple[str, ...],
    only_list: bool,
    as_json: bool,
    out: Path | None,
    jobs: int | None,
) -> Exit:
    """Prove the verdicts: each fault of the reference UE must be caught, each variation pass."""
    catalogue = Catalogue()
    with refusing(UnknownCase, library.UnknownVariant):
        cases = list({c.id: c for name in names or "*" for c in catalogue.find(name)}.values())
        chosen = {v.name: v for pattern in patterns for v in library.matching(pattern)}
    everything = [library.baseline(case.id for case in cases), *library.variants()]
    runs = evidence.plan(cases, list(chosen.values()) or everything)
    if not runs:
        raise Refusal(f"{', '.join(patterns)} does not apply to {', '.join(names)}")
    if only_list:
        _list(runs, as_json)
        return Exit.OK
    with refusing(records.RecordError):
        folder = records.new_folder(out)

    outcomes = []
    for outcome in evidence.outcomes(catalogue, runs, jobs):
        outcomes.append(outcome)
        if not as_json:
            _show_progress(outcomes, runs)
    scope, sources = "", shipped_files()
    if patterns:
        scope = "Only some faults and variations were run, so the checks were not counted."
    elif len(cases) < len(catalogue.cases):
        scope, sources = "Only some cases were run, so verdict statements were not counted.", []
    coverage = evidence.Coverage() if patterns else evidence.coverage(outcomes, sources)
    result = summary.of_all(outcomes, coverage, catalogue.source_hash, scope)
    if as_json:
        click.echo(json.dumps(result["runs"], indent=1))
    _show_totals(result, to_stderr=as_json)
    try:
        validation.write(folder, result)
    except OSError as error:
        raise Refusal(f"cannot write the report: {error}", Exit.INCONCLUSIVE) from None
    click.echo(f"report: {click.format_filename(folder)}/validation.html", err=as_json)
    return Exit.OK if result["ok"] else Exit.FAILED


def _list(runs: evidence.Plan, as_json: bool) -> None:
    rows = [(case.id, variant, variant.expected[case.id]) for case, variant in runs]
    if as_json:
        click.echo(
            json.dumps([summary.of_plan(c, v.name, v.kind, e) for c, v, e in rows], indent=1)
        )
        return
    for case, variant, expected in rows:
        verdict = "warning" if expected.advisory else expected.verdict
        step = f"at step {expected.step}:" * bool(expected.step)
        given = f"with {' '.join(variant.sets)}" * bool(variant.sets)
        words = (verdict, step, expected.field, expected.says and f'"{expected.says}"', given)
        click.echo(f"{case:<19} {variant.name:<42} {' '.join(filter(None, words))}")


def _show_progress(outcomes: list[Outcome], runs: evidence.Plan) -> None:
    last = outcomes[-1]
    if last.problems:
        click.echo(f"{styled('fail', 'WRONG')}  {last.case} {last.variant}: ", nl=False)
        click.echo(
            "\n".join(filter(None, ["; ".join(last.problems), indent(last.reason, " " * 7)]))
        )
    if len(outcomes) == len(runs) or runs[len(outcomes)][0].id != last.case:
        own = [outcome for outcome in outcomes if outcome.case == last.case]
        click.echo(f"{last.case:<19} {sum(not o.problems for o in own)} of {len(own)} runs correct")


def _show_totals(result: Mapping[str, Any], to_stderr: bool) -> None:
    lines = ["", *result["gaps"]]
    lines += [
        "{title}: {correct} of {runs} runs correct".format(**count)
        + f" ({count['names']} names)" * (count["names"] > 1)
        for count in result["run_counts"]
    ]
    lines += ["{title}: {tripped} of {checks} tripped".format(**c) for c in result["check_counts"]]
    lines += filter(None, [result["scope"]])
    lines.append(styled("pass", "ALL CORRECT") if result["ok"] else styled("fail", "NOT CORRECT"))
    click.echo("\n".join(lines), err=to_stderr)
