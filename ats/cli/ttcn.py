"""`ats ttcn check`, `transpile` and `run`"""

import gc
from collections.abc import Callable, Iterator
from math import inf
from pathlib import Path
from typing import Any

import click

from ..compiler.build import SUFFIXES, Build, SourceFile, Transpiled, source_files
from ..compiler.source import CompileError
from ..report.text import reason_lines
from ..runtime import standalone
from ..runtime.clock import Clock
from ..runtime.errors import describe
from ..runtime.executor import Executor
from ..runtime.program import Program
from ..runtime.values import Verdict
from .exits import Exit, Refusal, for_verdicts, refusing

# What only some runs need is imported where it is used: start-up is most of a short run.

_PATHS = click.argument(
    "paths", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="PATH..."
)

_LENIENT = click.option(
    "--lenient", is_flag=True, help="Accept what the standard forbids but other tools let pass."
)


@click.group("ttcn")
def command() -> None:
    """Check, transpile and run TTCN-3. A PATH is a file, or a folder of them."""


def _library(files: list[Path]) -> Iterator[Path]:
    """Where an import is looked for: beside the files, then in the suites that we ship."""
    for folder in dict.fromkeys(file.parent for file in files):
        for suffix in SUFFIXES:
            yield from sorted(folder.glob("*" + suffix))
    from ..campaign.catalogue import shipped_files

    yield from shipped_files()


def _compile(paths: tuple[Path, ...], lenient: bool) -> tuple[list[str], list[Transpiled]]:
    """The modules in `paths`, and all that is needed to run them."""
    # The trees are large and hold cycles; no collection, now or later, need walk through them.
    gc.disable()
    try:
        with refusing(CompileError):
            files = source_files(paths)
            build = Build(files, _library(files), lenient=lenient)
            return build.names, build.compile()
    finally:
        gc.freeze()
        gc.enable()


@command.command()
@_PATHS
@click.option("--syntax-only", is_flag=True, help="Only parse; imports need not be there.")
@_LENIENT
def check(paths: tuple[Path, ...], syntax_only: bool, lenient: bool) -> None:
    """Report the errors in TTCN-3 modules."""
    if syntax_only:
        count, problems = 0, []
        with refusing(CompileError):
            for path in source_files(paths):
                try:
                    count += len(SourceFile(path).modules)
                except CompileError as error:
                    problems += error.diagnostics
            if problems:
                raise CompileError(problems)
    else:
        count = len(_compile(paths, lenient)[0])
    click.echo(f"{count} module{'s' * (count != 1)}, no errors")


@command.command()
@click.argument("targets", nargs=-1, required=True, metavar="(PATH | CASE)...")
@click.option(
    "-o",
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write each module, imports included, to a file here.",
)
@_LENIENT
def transpile(targets: tuple[str, ...], out: Path | None, lenient: bool) -> None:
    """Show the Python that TTCN-3 modules become."""
    from ..campaign.catalogue import Catalogue, UnknownCase

    paths: list[Path] = []
    for target in targets:
        is_path = Path(target).exists() or "/" in target or target.endswith(SUFFIXES)
        with refusing(UnknownCase):
            paths += [Path(target)] if is_path else [case.path for case in Catalogue().find(target)]
    names, modules = _compile(tuple(paths), lenient)
    if out is None:
        click.echo(
            "\n\n".join(module.python for module in modules if module.name in names), nl=False
        )
        return
    try:
        out.mkdir(parents=True, exist_ok=True)
        for module in modules:
            (out / f"{module.name}.py").write_text(module.python, encoding="utf-8")
            click.echo(out / f"{module.name}.py")
    except OSError as error:
        raise Refusal(f"{error.filename}: cannot write: {error.strerror}") from None


@command.command()
@_PATHS
@click.option("--testcase", metavar="NAME", help="Run this test case, not the control part.")
@click.option("--set", "sets", multiple=True, metavar="NAME=VALUE", help="Set a module parameter.")
@click.option(
    "--loopback-ports", is_flag=True, help="A port with no connection receives what it sends."
)
@click.option(
    "--simulated-time", is_flag=True, help="Skip the time in which every component waits."
)
@_LENIENT
def run(
    paths: tuple[Path, ...],
    testcase: str | None,
    sets: tuple[str, ...],
    loopback_ports: bool,
    simulated_time: bool,
    lenient: bool,
) -> Exit:
    """Run the control part, or one test case."""
    names, modules = _compile(paths, lenient)
    program = Program(modules)
    program.codecs = _codec
    if sets:
        _set_parameters(program, sets)
    case = _test_case(program, testcase) if testcase else None
    control: Any = None if case else _control(program, names)

    def begin(clock: Clock, on_end: Callable[[Verdict], None]) -> None:
        executor = Executor(clock, _show, loopback=loopback_ports)
        if case:
            executor.begin(case, (), inf, on_end)
        else:
            executor.begin_control(control, on_end)

    try:
        program.initialise()
    except Exception as error:
        _show("verdict", component="module", verdict="error", reason=describe(error))
        verdict = Verdict.ERROR
    else:
        verdict = standalone.run(begin, simulated_time)
    click.echo(f"verdict: {verdict}")
    return for_verdicts([str(verdict)])


def _set_parameters(program: Program, sets: tuple[str, ...]) -> None:
    from ..pixit.resolve import resolve
    from ..pixit.settings import ParameterError, from_option

    with refusing(ParameterError):
        program.values = resolve(program.parameters, [from_option(text) for text in sets])


def _codec(name: str) -> object | None:
    from ..codecs.ttcn import registered

    return registered(name)


def _test_case(program: Program, wanted: str) -> Any:
    found = [
        case
        for (module, name), case in program.test_cases.items()
        if wanted in (name, f"{module}.{name}")
    ]
    known = ", ".join(f"{module}.{name}" for module, name in program.test_cases) or "none"
    if len(found) != 1:
        raise Refusal(f"{wanted} names {len(found) or 'no'} test cases; there are: {known}")
    if found[0].behaviour.__code__.co_argcount:
        raise Refusal(f"{wanted} has parameters, so only a control part can execute it")
    return found[0]


def _control(program: Program, names: list[str]) -> Any:
    found = [name for name in names if hasattr(program.modules[name], "control")]
    if not found:
        raise Refusal("there is no control part; name a test case with --testcase")
    return program.modules[found[0]].control


def _show(kind: str, **event: Any) -> None:
    if kind == "testcase":
        click.echo(event["name"])
    elif kind == "testcase-end":
        click.echo(f"{event['name']}: {event['verdict']}")
    elif kind == "log" or (kind == "verdict" and (event["reason"] or event.get("differences"))):
        first, *rest = reason_lines(event)
        click.echo(
            "\n  ".join([f"  {event['component']}: {event.get('verdict', 'log')}: {first}", *rest])
        )
