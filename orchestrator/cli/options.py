"""The arguments and options that commands share."""

import enum
import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from orchestrator.study.definition import Definition

INCOMPLETE = 1  # the exit code of a result that is printed all the same


class FigureFormat(enum.StrEnum):
    SVG = "svg"
    PNG = "png"


Loader = partial["Definition"]
StudyPath = Annotated[
    Path, typer.Argument(metavar="STUDY", help="A TOML file, or a folder with a study.toml.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Override a constant or fix a variable. Repeats."
    ),
]
MethodName = Annotated[
    str | None, typer.Option("--method", metavar="NAME", help="Replace the study's method.")
]
Strategy = Annotated[
    str | None,
    typer.Option("--strategy", metavar="NAME", help="auto, vertex, monotone, decide or search."),
]
Dependence = Annotated[
    str | None,
    typer.Option("--dependence", metavar="KIND", help="Of random sets: independent or unknown."),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", min=1, help="Runs at a time. Default: what the machine allows."),
]
Seed = Annotated[int | None, typer.Option("--seed", min=0, help="Replace the study's seed.")]
MaxRuns = Annotated[
    int | None,
    typer.Option("--max-runs", min=1, help="Stop after this many runs, cached ones included."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask scheduler.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="Cache and results. Default: results/ beside the file."
    ),
]
Name = Annotated[
    str | None,
    typer.Option("--name", metavar="NAME", help="Of the result's files. Default: the file's name."),
]
TableFile = Annotated[
    Path | None,
    typer.Option(
        "--table", metavar="FILE", help="Sobol indices or partial factors, as .csv or .xlsx."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no HTML report.")]
Figures = Annotated[
    FigureFormat | None,
    typer.Option("--figures", case_sensitive=False, help="Also save each figure as a file."),
]


def parse_assignments(assignments: list[str] | None) -> dict[str, str]:
    """The names and values of the `--set` options."""
    from rsfem.inputs import InputError

    values = {}
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not (equals and name.strip()):
            raise InputError(f"--set {assignment}: write it as NAME=VALUE, such as --set phi=30.")
        values[name.strip()] = value.strip()
    return values


def load_study(
    study: StudyPath,
    assignments: Assignments = None,
    method: MethodName = None,
    strategy: Strategy = None,
    seed: Seed = None,
    max_runs: MaxRuns = None,
    dependence: Dependence = None,
) -> "Definition":
    """The study with the options that were given."""
    from orchestrator.study.loading import load

    keys = {"method": method, "strategy": strategy, "seed": seed, "max_runs": max_runs}
    keys["dependence"] = dependence
    return load(
        study, parse_assignments(assignments), {k: x for k, x in keys.items() if x is not None}
    )


def shortest(path: Path) -> Path:
    """`path` from the working folder, if it lies below that."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def with_study(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the parameters of `load_study`. Its first argument then loads the study."""
    shared = inspect.signature(load_study).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    def wrapper(**given: Any) -> None:
        command(partial(load_study, **{name: given.pop(name) for name in shared}), **given)

    parameters = sorted([*shared.values(), *own], key=lambda x: x.default is not x.empty)
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__doc__ = command.__doc__
    return wrapper
