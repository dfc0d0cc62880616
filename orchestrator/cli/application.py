"""The table of commands, and what turns an exception into an exit code."""

import io
import sys
import traceback
from importlib import import_module
from typing import Annotated

import typer

from orchestrator.cli.options import BAD_INPUT, FAULT, INTERRUPTED

COMMANDS = {  # name: module and function
    "run": "run.run",
    "eval": "run.evaluate",
    "check": "check.check",
    "replay": "run.replay",
    "status": "cache.status",
    "export": "cache.export",
    "merge": "cache.merge",
    "new": "new.new",
    "wrap": "wrap.wrap",
    "rely": "rely.rely",
    "solve": "solve.solve",
    "tree": "tree.tree",
    "schema": "schema.schema",
}


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rsfem {version('rsfem')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """How likely is failure? Wraps an FE model with random-set and probabilistic methods.

    Start with `rsfem new` for a ready study, or `rsfem wrap DECK` for a model of your own.
    """


def application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # help texts name TOML tables, which look like markup
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name, place in COMMANDS.items():
        module, function = place.split(".")
        app.command(name)(getattr(import_module(f"orchestrator.cli.{module}"), function))
    return app


def main() -> None:
    """Run the command line, and exit with one of the codes in docs/commands.md."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe lacks most Greek letters
            stream.reconfigure(errors="backslashreplace")
    try:
        application()(prog_name="rsfem")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:  # noqa: BLE001 - Python's own exit code would read as "incomplete"
        sys.exit(_explain(error))


def _explain(error: Exception) -> int:
    from rsfem.inputs import InputError

    if isinstance(error, InputError):
        message = str(error)
    elif isinstance(error, OSError):
        message = (
            f"{error.filename or 'rsfem'}: {error.strerror or error}. Check the path, your "
            "rights there, the free space, and that no other program holds the file open."
        )
    elif isinstance(error, MemoryError):
        message = "rsfem ran out of memory. Finished runs are kept. Make the study smaller."
    else:
        traceback.print_exception(error)
        print(
            "This is a fault in rsfem, not in your input. Finished runs are kept.", file=sys.stderr
        )
        return FAULT
    print(message, file=sys.stderr)
    return BAD_INPUT
