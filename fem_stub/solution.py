"""Solving a deck, and what comes of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from fem_stub.analysis.model import FEModel
from fem_stub.analysis.safety import MAX_FACTOR
from fem_stub.analysis.staging import StageOutcome, StageStatus, run_stages
from fem_stub.deck import Deck
from fem_stub.outputs import read_outputs
from fem_stub.results import StageResult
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
        return Solution(deck, "ok", outputs, warnings=_warnings(deck, []), curves=curves)
    try:
        model = FEModel(deck)
        with np.errstate(all="ignore"):  # a diverging trial may overflow; it is then discarded
            outcomes = list(run_stages(model))
        stages = {outcome.stage.name: StageResult(model, outcome) for outcome in outcomes}
        outputs = read_outputs(deck, stages)
    except InputError as error:
        raise InputError(f"{deck.source}: {error}") from None
    status, message = _status(deck, outcomes, outputs)
    return Solution(deck, status, outputs, message, _warnings(deck, outcomes), stages)


def _status(
    deck: Deck, outcomes: list[StageOutcome], outputs: dict[str, float]
) -> tuple[StageStatus, str]:
    failed = [outcome for outcome in outcomes if outcome.status != "ok"]
    if not all(map(math.isfinite, outputs.values())):
        return "error", "gave a value that is not finite."
    if not failed:
        return "ok", ""
    first, last = failed[0], outcomes[-1]
    if first.stage.type == "safety":
        return "error", f"found no plateau of the factor of safety in `{first.stage.name}`."
    complete = len(outcomes) == len(deck.stages) and len(outputs) == len(deck.outputs)
    if len(failed) == 1 and last.fs is not None and complete:
        return "ok", ""
    if first.status == "collapse":
        return "collapse", f"collapsed in `{first.stage.name}`, at {first.progress:.0%} of it."
    if last.fs is not None and last.fs < 1:
        return "collapse", f"does not stand in `{first.stage.name}`."
    return "error", f"found neither equilibrium nor a mechanism in `{first.stage.name}`."


def _warnings(deck: Deck, outcomes: list[StageOutcome]) -> tuple[str, ...]:
    used = {name for stage in deck.stages for name in (*stage.install, *stage.prestress)}
    defined = (*deck.beams, *deck.bars, *deck.loads, *deck.displacements)
    notes = [f"`{name}` is installed in no stage." for name in defined if name not in used]
    for name, soil in deck.materials.items():
        fitted = soil.internal if soil.model == "hardening-soil" else None
        if fitted and abs(fitted.E50 / soil.E50 - 1) > 0.005:
            notes.append(
                f"materials.{name} has the secant {fitted.E50:.5g}, not E50 = {soil.E50:g}."
            )
        if soil.undrained and soil.psi > 0:
            notes.append(
                f"materials.{name} is undrained with psi > 0, so its strength has no limit."
            )
    for outcome in outcomes:
        if outcome.error > 10 * deck.solver.tolerance:
            notes.append(f"`{outcome.stage.name}` reached only a residual of {outcome.error:.1g}.")
        if outcome.fs == MAX_FACTOR:
            notes.append(f"`{outcome.stage.name}` formed no mechanism; fs is only a lower bound.")
    return tuple(notes)
