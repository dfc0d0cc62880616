"""`rsfem sweep` and `rsfem design`."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from orchestrator.cli import options as o
from orchestrator.cli.entry import INTERRUPTED

if TYPE_CHECKING:
    from orchestrator.results.sweeps import SweepRecord

Over = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=V1,V2,...",
        help="Or NAME=LOW:HIGH:STEP. Once or twice. Default: the study's [alternatives].",
    ),
]
Find = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=LOW:HIGH",
        help="Or NAME=V1,V2,... or NAME=LOW:HIGH:STEP. Default: the study's [alternatives].",
    ),
]
Tolerance = Annotated[float | None, typer.Option(help="How near to find the value, in its unit.")]
Replay = Annotated[bool, typer.Option("--replay", help="From the cache alone; needs no solver.")]


def _perform(
    kind: str,
    compute: "Callable[..., SweepRecord]",
    load: o.Loader,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    as_json: o.AsJson = False,
    no_report: o.NoReport = False,
    figures: o.Figures = None,
    name: o.Name = None,
    replay: Replay = False,
) -> None:
    """Compute, print and save. Its options are those of both commands."""
    from orchestrator.cli.delivery import deliver
    from orchestrator.cli.display import showing_progress
    from orchestrator.report.files import require_room
    from orchestrator.results.sweeps import SweepHalted
    from orchestrator.scheduling.session import Setup

    study = load()
    folder, name = study.origin.results(out), name or f"{study.origin.name}.{kind}"
    require_room(folder, name, report=not no_report)
    try:
        with showing_progress() as listener:
            setup = Setup(folder, workers, scheduler, listener)
            record = compute(study, setup=setup, replaying=replay)
    except SweepHalted as halted:
        deliver(halted.record, folder, name, as_json, report=False, figures=None)
        raise typer.Exit(INTERRUPTED) from None
    raise typer.Exit(deliver(record, folder, name, as_json, not no_report, figures))


def _with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Put the options of `_perform` in the place of a command's `**options`."""
    own = list(inspect.signature(command).parameters.values())[:-1]
    shared = [
        x for x in inspect.signature(_perform).parameters.values() if x.default is not x.empty
    ]
    vars(command)["__signature__"] = inspect.Signature([*own, *shared])
    return o.with_study(command)


@_with_options
def sweep(load: o.Loader, over: Over = None, **options: Any) -> None:
    """The analysis at each value of one or two constants, or for each alternative."""
    from orchestrator.designing.sweep import sweep

    _perform("sweep", partial(sweep, over=_named("--over", over)), load, **options)


@_with_options
def design(load: o.Loader, find: Find = None, tolerance: Tolerance = None, **options: Any) -> None:
    """The value of a constant at which every target is just met."""
    from orchestrator.designing.design import design

    search = partial(design, find=_named("--find", find), tolerance=tolerance)
    _perform("design", search, load, **options)


def _named(option: str, texts: list[str] | None) -> dict[str, str]:
    from rsfem.inputs import InputError

    found: dict[str, str] = {}
    for text in texts or ():
        name, _, values = map(str.strip, text.partition("="))
        if not name or name in found:
            raise InputError(f"{option} {text}: give each name once, such as {option} d=6,6.5,7.")
        found[name] = values
    return found
