"""Corners and searches in turn, over all responses, until no direction changes any more."""

import sys
from collections.abc import Mapping

import numpy as np

from orchestrator.methods.contract import Threshold
from orchestrator.methods.random_set.checks import scattered
from orchestrator.methods.random_set.monotone import run_corners
from orchestrator.methods.random_set.outcome import Searched
from orchestrator.methods.random_set.runs import ResponseName
from orchestrator.methods.random_set.search import BoxSearch, effort
from orchestrator.methods.random_set.survey import Survey
from rsfem.inputs.arrays import Floats

MOST_BOTH_ENDS = 4  # with more searched variables, a box's vertices are not all run first
SAMPLE = 10  # points a variable, at the start of a search
ALLOWANCE = 100  # on a solver, the searches of `auto` add this many runs, or double the count


class Campaign:
    """Searches every response, or else only those that the runs show to need it."""

    def __init__(
        self, survey: Survey, seed: int, thresholds: Mapping[str, Threshold], *, everything: bool
    ) -> None:
        self.survey, self.runs, self.seed = survey, survey.runs, seed
        self.thresholds, self.everything = thresholds, everything
        self.searched = Searched()
        self._done: dict[ResponseName, bytes] = {}  # the directions with which each was searched
        self._most_runs = sys.maxsize

    def run(self) -> Searched:
        while not self.runs.stopped:
            run_corners(self.survey, lambda x: MOST_BOTH_ENDS if self._wanted(x) else None)
            for response in self.runs.values:
                if not self._wanted(response) and self.survey.escapes(response):
                    self.searched.responses.add(response)
            if not (waiting := [x for x in self.runs.values if self._waiting(x)]):
                break
            self._search(waiting)
        self.searched.responses.update([x for x in self.runs.values if self._wanted(x)])
        return self.searched

    def sample(self) -> Floats:
        """Points all over the boxes, from which a search's surrogate starts."""
        count = SAMPLE * len(self.survey.boxes.axes) * effort(self.runs)
        return scattered(self.survey.boxes, count, np.random.default_rng([self.seed, 1]))

    def _search(self, responses: list[ResponseName]) -> None:
        runs, searched = self.runs, self.searched
        runs.ask(self.sample())
        if not (self.everything or runs.model.cheap or self._done):
            self._most_runs = len(runs.points) + max(len(runs.points), ALLOWANCE)
        for index, response in enumerate(responses):
            self._done[response] = self._directions(response)
            share = (self._most_runs - len(runs.points)) // (len(responses) - index)
            search = BoxSearch(self.survey, response, self.seed, len(runs.points) + share)
            if not runs.stopped and not search.run():
                (searched.cut_short if search.spent else searched.unsettled).add(response)

    def _wanted(self, response: ResponseName) -> bool:
        trend = self.survey.trend(response)
        free_runs = self.runs.model.cheap and trend.contradicted.any()
        if self.everything or free_runs or trend.peaked.any():
            self.searched.responses.add(response)
        return response in self.searched.responses

    def _waiting(self, response: ResponseName) -> bool:
        # An output has its extremes where a limit state on it alone has.
        covered = not response.is_margin and any(
            threshold.output == response.name
            and ResponseName(name, True) in self.searched.responses
            for name, threshold in self.thresholds.items()
        )
        fresh = self._done.get(response) != self._directions(response)
        return response in self.searched.responses and fresh and not covered

    def _directions(self, response: ResponseName) -> bytes:
        return self.survey.trend(response).corner_signs.tobytes()
