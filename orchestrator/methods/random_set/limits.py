"""The sizes past which a random-set study is refused."""

from orchestrator.methods.random_set.boxes import Boxes

MAX_VARIABLES = 200
MAX_BOXES = 2**20
MAX_POINTS = 2**21  # of one grid, which is held in memory
MAX_COORDINATES = 2**25  # points times variables, likewise
MAX_SOLVER_RUNS = 500_000
OVERRUN = 3  # without `max_runs`, a solver stops at this many times the planned runs


def most_points(boxes: Boxes) -> int:
    """The most points that one grid of corners may have."""
    return min(MAX_POINTS, MAX_COORDINATES // max(len(boxes.axes), 1))


def most_corners(boxes: Boxes, *, cheap: bool) -> int:
    """The most corners or vertices that are all run."""
    return most_points(boxes) if cheap else min(most_points(boxes), MAX_SOLVER_RUNS)
