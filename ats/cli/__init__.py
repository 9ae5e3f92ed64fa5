"""The `ats` command. Each subcommand is a module, imported only when it is run."""

import gc
import io
import os
import sys
import traceback
from importlib import import_module

import click

from .. import __version__
from .exits import Exit, Refusal

_COMMANDS = {
    "init": "init",
    "doctor": "doctor",
    "params": "params",
    "list": "list_cases",
    "execute": "execute",
    "console": "console",
    "judge": "judge",
    "report": "report",
    "compare": "compare",
    "decode": "decode",
    "ue": "ue",
    "selftest": "selftest",
    "ttcn": "ttcn",
}
_COLLECT_AFTER = 20_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f".{_COMMANDS[cmd_name]}", __name__).command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ats")
def cli() -> None:
    """Conformance tests for mission-critical and eCall devices."""


def main() -> None:
    # What loading makes is never garbage; at the usual pace it would be walked again and again.
    gc.set_threshold(_COLLECT_AFTER)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # TTCN-3 integers are unbounded.
    sys.set_int_max_str_digits(0)
    try:
        status = cli.main(prog_name="ats", standalone_mode=False)
    except Refusal as refusal:
        click.echo(refusal.text, err=True)
        status = refusal.status
    except click.ClickException as error:
        error.show()
        status = Exit.USAGE
    except click.Abort:
        status = Exit.INCONCLUSIVE
    except SystemExit:
        # click's answer to a closed pipe is 1, which here would say that a case failed.
        status = Exit.INCONCLUSIVE
    except Exception:
        traceback.print_exc()
        click.echo("ats: this is a defect in ats; please report it with the lines above.", err=True)
        status = Exit.DEFECT
    try:
        sys.stdout.flush()
    except OSError:
        # Nobody reads any more, which must not change the exit code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    # Spares the interpreter a last walk through everything.
    gc.freeze()
    sys.exit(int(status or 0))
