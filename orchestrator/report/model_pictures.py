"""Pictures of one deck of the built-in solver: solved once more in a worker, drawn, and kept.

The solve is not a run. It changes no result and is not in the cache.
"""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from adapters.resources import Resources
from adapters.workers import Workers
from fem_stub.deck import Deck
from orchestrator.report.drawing import captured
from orchestrator.report.page import Drawing
from orchestrator.report.writing import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fem_stub.solution import Solution

_INDEX = "index.json"


@dataclass(frozen=True)
class Pictures:
    """`note` continues "The run ", where it did not end well."""

    note: str
    drawings: Mapping[str, Drawing] = field(default_factory=dict)


def solve_and_draw(deck: Deck, resources: Resources) -> Pictures:
    """In a process of its own, so that the study's time-out and memory limit hold."""
    workers = Workers(f"{__name__}:start_worker", (), resources)
    try:
        reply = workers.call("report", deck)
    finally:
        workers.close()
    return reply.value or Pictures(reply.evidence.fault or reply.error)


def start_worker() -> Callable[[Deck], Pictures]:
    from fem_stub.solution import solve
    from fem_stub.warm_up import warm_up

    warm_up()

    def serve(deck: Deck) -> Pictures:
        solution = solve(deck)
        drawings = {name: captured(make, png=True) for name, make in _figures(solution)}
        return Pictures(solution.message, drawings)

    return serve


def _figures(solution: "Solution") -> "Iterator[tuple[str, Callable[[], Figure]]]":
    from fem_stub import plots

    yield "test" if solution.deck.test else "model", partial(plots.model_figure, solution)
    if solution.deck.test:
        return
    built = [x for x in solution.stages.values() if x.outcome.stage.type != "safety"]
    if len(built) > 1 or len(solution.stages) == 1:
        yield "deformed-mesh", partial(plots.deformation_figure, solution)
    if built[-1].beams:
        yield "beam-forces", lambda: cast("Figure", plots.beam_figure(solution))
    name, last = list(solution.stages.items())[-1]
    if last.outcome.stage.type == "safety":
        yield "mechanism", partial(plots.deformation_figure, solution, name)


def keep(pictures: Pictures, path: Path) -> None:
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_INDEX, json.dumps({"note": pictures.note, "names": [*pictures.drawings]}))
        for name, drawing in pictures.drawings.items():
            archive.writestr(f"{name}.svg", drawing.svg)
            archive.writestr(f"{name}.png", drawing.png or b"")


def kept(path: Path) -> Pictures | None:
    """What `keep` wrote, or None if it is missing or damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            index = json.loads(archive.read(_INDEX))
            drawings = {
                name: Drawing(archive.read(f"{name}.svg").decode(), archive.read(f"{name}.png"))
                for name in index["names"]
            }
            return Pictures(index["note"], drawings)
    except (OSError, EOFError, ValueError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return None
