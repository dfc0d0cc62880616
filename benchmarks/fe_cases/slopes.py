"""Griffiths and Lane, "Slope stability analysis by finite elements"."""

from collections.abc import Iterator

from fe_cases.checks import FS, REDUCTION, START, Check, box, solved

SOIL = {"model": "mohr-coulomb", "E": 1e5, "nu": 0.3, "gamma": 20, "c": 10, "phi": 20}


def factor_of_safety(water: float | str = "dry") -> float:
    return solved(
        outline=[[0, 0], [32, 0], [12, 10], [0, 10]],
        materials={"soil": SOIL | {"tension_cutoff": False}},
        stages=[
            {"name": "gravity", "type": "gravity", "water": water},
            REDUCTION,
        ],
        outputs=FS,
    ).outputs["fs"]


def griffiths_lane_1() -> Iterator[Check]:
    """Homogeneous slope, against Griffiths and Lane's example 1 (stands at 1.35, chart 1.38)"""
    yield Check("fs", factor_of_safety(), 1.38, 0.03 / 1.38)


def griffiths_lane_5() -> Iterator[Check]:
    """The same slope with a reservoir at L below its crest, against their example 5"""
    for drawdown, published in ((0, 1.85), (0.4, 1.40), (0.7, 1.30), (1, 1.40)):
        found = factor_of_safety(10 * (1 - drawdown))
        yield Check(f"fs at L/H = {drawdown}", found, published, 0.04)


def cutting() -> Iterator[Check]:
    """Cuttings in clay: a vertical one against Taylor, and a drained one against Bishop's method"""
    clay = {"model": "mohr-coulomb", "E": 2e4, "nu": 0.3, "gamma": 19}
    dig = {"name": "dig", "excavate": "cut"}
    vertical = solved(
        outline=box(-50, -30, 50, 0),
        materials={"clay": clay | {"c": 30, "phi": 0, "tension_cutoff": False}},
        regions={"cut": {"outline": box(0, -3, 50, 0)}},
        stages=[START, dig, REDUCTION],
        outputs=FS,
    )
    yield Check("3 m, in 100 by 30 m", vertical.outputs["fs"], 3.83 * 30 / (19 * 3), 0.05)
    sloping = solved(
        outline=box(0, -16, 50, 0),
        materials={"clay": clay | {"c": 5, "phi": 25, "undrained": True}},
        regions={"cut": {"outline": [[20, 0], [50, 0], [50, -8], [30, -8]]}},
        stages=[START, dig, REDUCTION | {"drained": True}],
        outputs=FS,
    )
    yield Check("8 m, dug undrained, in the long term", sloping.outputs["fs"], 1.05, 0.03)
