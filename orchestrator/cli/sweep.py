"""`rsfem sweep` and `rsfem design`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from orchestrator.cli import options as o
from orchestrator.cli.entry import INTERRUPTED

if TYPE_CHECKING:
    from orchestrator.results.sweeps import SweepRecord
    from orchestrator.scheduling.progress import Listener

Replay = Annotated[bool, typer.Option("--replay", help="From the cache alone; needs no solver.")]


@o.with_study
def sweep(
    load: o.Loader,
    over: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=V1,V2,...",
            help="Or NAME=LOW:HIGH:STEP. Once or twice. Default: the study's [alternatives].",
        ),
    ] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    as_json: o.AsJson = False,
    no_report: o.NoReport = False,
    figures: o.Figures = None,
    name: o.Name = None,
    replay: Replay = False,
) -> None:
    """The analysis at each value of one or two constants, or for each alternative."""
    from orchestrator.designing import sweep as sweeping
    from orchestrator.scheduling.session import Setup

    study, values = load(), _named("--over", over)
    folder = study.origin.results(out)

    def compute(listener: "Listener") -> "SweepRecord":
        setup = Setup(folder, workers, scheduler, listener)
        return sweeping.sweep(study, values, setup, replaying=replay)

    _deliver(compute, folder, name or f"{study.origin.name}.sweep", as_json, not no_report, figures)


@o.with_study
def design(
    load: o.Loader,
    find: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LOW:HIGH",
            help="Or NAME=V1,V2,... or NAME=LOW:HIGH:STEP. Default: the study's [alternatives].",
        ),
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="How near to find the value, in its own unit.")
    ] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    as_json: o.AsJson = False,
    no_report: o.NoReport = False,
    figures: o.Figures = None,
    name: o.Name = None,
    replay: Replay = False,
) -> None:
    """The value of a constant at which every target is just met."""
    from orchestrator.designing import design as designing
    from orchestrator.scheduling.session import Setup

    study, values = load(), _named("--find", find)
    folder = study.origin.results(out)

    def compute(listener: "Listener") -> "SweepRecord":
        setup = Setup(folder, workers, scheduler, listener)
        return designing.design(study, values, setup, tolerance=tolerance, replaying=replay)

    _deliver(
        compute, folder, name or f"{study.origin.name}.design", as_json, not no_report, figures
    )


def _named(option: str, texts: list[str] | None) -> dict[str, str]:
    from rsfem.inputs import InputError

    found: dict[str, str] = {}
    for text in texts or ():
        name, _, values = map(str.strip, text.partition("="))
        if not name or name in found:
            raise InputError(f"{option} {text}: give each name once, such as {option} d=6,6.5,7.")
        found[name] = values
    return found


def _deliver(
    compute: "Callable[[Listener], SweepRecord]",
    folder: Path,
    name: str,
    as_json: bool,
    report: bool,
    figures: str | None,
) -> None:
    from orchestrator.cli.delivery import deliver
    from orchestrator.cli.display import showing_progress
    from orchestrator.report.files import require_room
    from orchestrator.results.sweeps import SweepHalted

    require_room(folder, name, report=report)
    try:
        with showing_progress() as listener:
            record = compute(listener)
    except SweepHalted as halted:
        deliver(halted.record, folder, name, as_json, report=False, figures=None)
        raise typer.Exit(INTERRUPTED) from None
    raise typer.Exit(deliver(record, folder, name, as_json, report, figures))
