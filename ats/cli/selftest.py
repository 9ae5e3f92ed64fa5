"""`ats selftest`"""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from textwrap import indent
from typing import Any

import click

from ..campaign import record as records
from ..campaign.catalogue import Case, Catalogue, UnknownCase
from ..compiler.build import SUFFIXES
from ..pixit.settings import ParameterError
from ..report import validation
from ..report.terminal import styled
from ..report.text import printable
from ..selftest import library, requirements, summary
from ..selftest.trial import Outcome
from ..selftest.variant import Variant
from ..selftest.whole import Selftest
from .device_options import DeviceOptions, lenient_option, suite_option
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
@suite_option(help="Prove the cases in this folder of your own.")
@lenient_option
@click.option(
    "--set", "sets", multiple=True, metavar="NAME=VALUE", help="Set a parameter for all runs."
)
def command(
    names: tuple[str, ...],
    patterns: tuple[str, ...],
    only_list: bool,
    as_json: bool,
    out: Path | None,
    jobs: int | None,
    **given: Any,
) -> Exit:
    """Prove the verdicts: each fault of the reference UE must be caught, each variation pass."""
    options = DeviceOptions(**given)
    catalogue = options.catalogue()
    own = _own_files(options.suites, catalogue)
    with refusing(UnknownCase, ParameterError, library.UnknownVariant):
        cases = list({c.id: c for name in names or "*" for c in catalogue.find(name)}.values())
        if options.suites and not names:
            cases = [case for case in cases if any(map(case.path.samefile, own))]
        if not cases:
            raise Refusal("--suite: there is no test case in it")
        selftest = Selftest(catalogue, own, cases, patterns, options.sets, jobs)
        selftest.check_patterns()
    plans = selftest.plans()
    if patterns and not any(plan for _, plan in selftest.plans()):
        raise Refusal(f"{', '.join(patterns)} does not apply to {', '.join(c.id for c in cases)}")
    if only_list:
        _list([(proof.case, variant) for proof, plan in plans for variant in plan], as_json)
        return Exit.OK
    with refusing(records.RecordError):
        folder = records.new_folder(out)

    for proof, plan in plans:
        outcomes = selftest.run(proof, plan)
        list(outcomes) if as_json else _show_progress(proof.case, outcomes)
    coverage, scope = selftest.coverage()
    # The table is about all our own cases.
    duties = [] if scope or options.suites else requirements.table()
    result = summary.of_all(
        selftest.outcomes, coverage, catalogue.source_hash, scope, options.sets, duties
    )
    if as_json:
        click.echo(json.dumps(result["runs"], indent=1))
    _show_totals(result, to_stderr=as_json)
    try:
        validation.write(folder, result)
    except OSError as error:
        raise Refusal(f"cannot write the report: {error}", Exit.INCONCLUSIVE) from None
    click.echo(f"report: {click.format_filename(folder)}/validation.html", err=as_json)
    return Exit.OK if result["ok"] else Exit.FAILED


def _own_files(suites: Sequence[Path], catalogue: Catalogue) -> list[Path]:
    inside = (file for path in suites for file in (path.rglob("*") if path.is_dir() else [path]))
    return [*sorted(file for file in inside if file.suffix in SUFFIXES), *catalogue.plugins.files]


def _list(runs: Sequence[tuple[Case, Variant]], as_json: bool) -> None:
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
        rule = expected.rule and f"rule {expected.rule}"
        words = (verdict, step, expected.field, rule, expected.says and f'"{expected.says}"', given)
        click.echo(f"{case:<19} {variant.name:<42} {' '.join(filter(None, words))}")


def _show_progress(case: Case, outcomes: Iterable[Outcome]) -> None:
    results = []
    for outcome in outcomes:
        results.append(not outcome.problems)
        if outcome.problems:
            lines = ["; ".join(outcome.problems), indent(outcome.reason, " " * 7)]
            head = f"{styled('fail', 'WRONG')}  {case.id} {printable(outcome.variant)}: "
            click.echo(head + "\n".join(filter(None, lines)))
    if results:
        click.echo(f"{case.id:<19} {sum(results)} of {len(results)} runs correct")


def _show_totals(result: Mapping[str, Any], to_stderr: bool) -> None:
    lines = ["", *result["gaps"]]
    lines += [
        "{title}: {correct} of {runs} runs correct".format(**count)
        + f" ({count['names']} names)" * (count["names"] > 1)
        for count in result["run_counts"]
    ]
    lines += ["{title}: {tripped} of {checks} tripped".format(**c) for c in result["check_counts"]]
    if shalls := result["shall_counts"]:
        counts = ", ".join(f"{number} {state}" for state, number in shalls.items())
        lines.append(f'Each "shall" of the conformance requirements: {counts}')
    lines += filter(None, [result["scope"]])
    lines.append(styled("pass", "ALL CORRECT") if result["ok"] else styled("fail", "NOT CORRECT"))
    click.echo("\n".join(lines), err=to_stderr)
