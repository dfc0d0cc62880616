"""Solving a deck, and what comes of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from fem_stub.analysis.model import FEModel
from fem_stub.analysis.staging import StageStatus, run_stages
from fem_stub.cautions import warnings_of
from fem_stub.deck import Deck
from fem_stub.outputs import read_outputs
from fem_stub.results import StageResult
from fem_stub.water_checks import dry_face, heave
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats


@dataclass(frozen=True)
class Solution:
    """The results of a deck. Units are kN, m and kPa.

    Attributes
    ----------
    deck
        The deck that was solved.
    status
        "ok", "collapse" (a mechanism formed) or "error" (the iteration failed).
    outputs
        The deck's outputs by name, less those of stages that did not stand.
    message
        Why the status is not "ok"; else empty.
    warnings
        What may make the outputs misleading, such as a load that no stage installs.
    stages
        The fields of every stage that was reached, by name. Empty for an element test.
    curves
        An element test's histories by quantity, with `strain` as their abscissa.
    """

    deck: Deck
    status: StageStatus
    outputs: Mapping[str, float]
    message: str = ""
    warnings: tuple[str, ...] = ()
    stages: Mapping[str, StageResult] = field(default_factory=dict)
    curves: Mapping[str, Floats] = field(default_factory=dict)

    def origin(self, stage: StageResult) -> StageResult | None:
        """Where a stage's displacements count from.

        Parameters
        ----------
        stage
            One of `stages`.

        Returns
        -------
        StageResult or None
            The first stage, or the start of a safety stage's reduction. None for the first stage
            itself.
        """
        if stage.outcome.start is not None:
            return StageResult(stage.model, replace(stage.outcome, state=stage.outcome.start))
        first = next(iter(self.stages.values()))
        return None if stage is first else first


def solve(deck: Deck) -> Solution:
    """Run a deck's stages or its element test.

    Parameters
    ----------
    deck
        From `Deck.load` or `Deck.parse`.

    Returns
    -------
    Solution
        Also after a collapse or a failed iteration, so check its `status`.

    Raises
    ------
    InputError
        If the model is not sound: it cannot be meshed, a part is free to move, or an output lies
        where there is no soil.
    """
    if deck.test:
        from fem_stub.laboratory import run_test

        curves = run_test(deck.test, deck.materials[deck.test.material])
        outputs = {name: float(curves[o.quantity][-1]) for name, o in deck.outputs.items()}
        return Solution(deck, "ok", outputs, warnings=warnings_of(deck, []), curves=curves)
    try:
        model = FEModel(deck)
        with np.errstate(all="ignore"):  # a diverging trial may overflow; it is then discarded
            outcomes = list(run_stages(model))
        stages = {outcome.stage.name: StageResult(model, outcome) for outcome in outcomes}
        outputs = read_outputs(deck, stages)
    except InputError as error:
        raise InputError(f"{deck.source}: {error}") from None
    reached = list(stages.values())
    status, message = _status(deck, reached, outputs)
    return Solution(deck, status, outputs, message, warnings_of(deck, reached), stages)


def _status(
    deck: Deck, stages: list[StageResult], outputs: dict[str, float]
) -> tuple[StageStatus, str]:
    failed = [stage for stage in stages if stage.outcome.status != "ok"]
    if not all(map(math.isfinite, outputs.values())):
        return "error", "gave a value that is not finite."
    if not failed:
        return "ok", ""
    first, last = failed[0].outcome, stages[-1].outcome
    if unheld := dry_face(failed[0]):  # the deck's water, and not the ground, may be at fault
        return "error", f"does not stand with the water as it is given. {unheld}"
    if first.stage.type == "safety" and first.status == "error":
        return "error", f"found no plateau of the factor of safety in `{first.stage.name}`."
    complete = len(stages) == len(deck.stages) and len(outputs) == len(deck.outputs)
    if len(failed) == 1 and last.fs is not None and complete:
        return "ok", ""
    if first.status == "collapse":
        text = f"collapsed in `{first.stage.name}`, at {first.progress:.0%} of it."
        return "collapse", " ".join(filter(None, [text, heave(failed[0])]))
    if last.fs is not None and last.fs < 1:
        return "collapse", f"does not stand in `{first.stage.name}`."
    return "error", f"found neither equilibrium nor a mechanism in `{first.stage.name}`."
