"""The strategies that rest on directions, each as a sequence of steps over one survey."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.contract import Threshold
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.campaign import Campaign
from orchestrator.methods.random_set.checks import scans, scattered
from orchestrator.methods.random_set.decide import run_deciding_corners
from orchestrator.methods.random_set.limits import MAX_SEARCH_BOXES
from orchestrator.methods.random_set.monotone import run_corners
from orchestrator.methods.random_set.outcome import Searched
from orchestrator.methods.random_set.probing import probe
from orchestrator.methods.random_set.search import effort
from orchestrator.methods.random_set.survey import Survey
from rsfem.inputs.arrays import Floats

CHECK_SHARE = 0.03  # `auto` adds this share of its runs inside the boxes
MOST_CHECKS = 1000
LEAST_RUNS = 16  # with which `auto` looks at a response, however few the variables


@dataclass(frozen=True, eq=False)
class Strategies:
    """One method for each value of `strategy`, other than `vertex`."""

    survey: Survey
    centre: Floats
    seed: int
    thresholds: Mapping[str, Threshold]

    def monotone(self) -> Searched:
        self._probe()
        run_corners(self.survey)
        return Searched()

    def decide(self) -> Searched:
        survey, runs, boxes = self.survey, self.survey.runs, self.survey.boxes
        runs.adopt(*runs.model.earlier_runs(), boxes.lowest, boxes.highest)
        if survey.has_all_vertices():
            survey.read(runs.values)
            survey.probing = False
        else:
            probe(survey, self.centre, lambda: runs.margins)
        run_deciding_corners(survey)
        return Searched()

    def auto(self) -> Searched:
        survey, runs = self.survey, self.survey.runs
        self._probe()
        count = checks_of_auto(survey.boxes, len(runs.points))
        runs.ask(scattered(survey.boxes, count, np.random.default_rng(self.seed)))
        survey.probing = runs.stopped  # without these runs, nothing was seen of the inside
        if survey.boxes.count > MAX_SEARCH_BOXES:
            run_corners(survey)
            return Searched()
        return Campaign(survey, self.seed, self.thresholds, everything=False).run()

    def search(self) -> Searched:
        boxes, runs, rng = self.survey.boxes, self.survey.runs, np.random.default_rng(self.seed)
        campaign = Campaign(self.survey, self.seed, self.thresholds, everything=True)
        self._probe()
        lines = scans(boxes, self.centre[None], 8 * effort(runs) + 1)
        others = scans(boxes, scattered(boxes, 2 * effort(runs), rng), 5)
        runs.ask(np.vstack([lines, others, campaign.sample()]))
        return campaign.run()

    def _probe(self) -> None:
        probe(self.survey, self.centre, lambda: list(self.survey.runs.values))


def checks_of_auto(boxes: Boxes, probes: int) -> int:
    """The number of runs that `auto` scatters inside the boxes, after so many probes."""
    share = int(CHECK_SHARE * min(2 * boxes.count, MOST_CHECKS / CHECK_SHARE))
    return max(share, LEAST_RUNS - probes, len(boxes.axes) // 4)
