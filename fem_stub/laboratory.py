"""Element tests: one stress point, strained through the routine that the elements use."""

import numpy as np
from scipy.optimize import brentq

from fem_stub.analysis.initial import lateral_at_rest, preconsolidate
from fem_stub.analysis.soils import freeze, soil_table
from fem_stub.deck.materials import Material
from fem_stub.deck.stages import ElementTest
from fem_stub.kernels.records import POINT
from fem_stub.kernels.soil import strain_point
from rsfem.inputs.arrays import Floats, Records

STEPS = 500
_ONLY = np.zeros(1, np.int64)  # the one material's row


def run_test(test: ElementTest, material: Material) -> dict[str, Floats]:
    """The curves of a test, by quantity, with `strain` as their abscissa. The axis is y."""
    soils = soil_table([material.model_copy(update={"undrained": test.type == "undrained"})])
    old = np.zeros(1, POINT)
    old["xx"] = old["yy"] = old["zz"] = test.cell
    if test.type == "oedometer":
        old["xx"] = old["zz"] = lateral_at_rest([material], _ONLY, soils, old["yy"][None])[0]
    preconsolidate([material], _ONLY, soils[None], old[None])
    strain = test.strain * np.linspace(0, 1, STEPS + 1) ** 2  # short steps where the curves bend
    states, volume = [old], [0.0]
    for axial in np.diff(strain).tolist():
        old, new = states[-1], states[-1].copy()
        held = test.type == "oedometer" or axial == 0
        lateral = 0.0 if held else _lateral_strain(soils, old, new, axial, test.cell)
        strain_point(soils, _ONLY, old, new, axial, lateral)
        freeze(soils, new)
        states.append(new)
        volume.append(volume[-1] + axial + 2 * lateral)
    points = np.concatenate(states)
    return {
        "strain": strain,
        "volume_strain": np.array(volume),
        "q": points["yy"] - points["xx"],
        "p": (points["yy"] + 2 * points["xx"]) / 3,
        "pore_pressure": points["excess"],
        **{f"s{key}": points[key] for key in ("xx", "yy", "zz", "xy")},
    }


def _lateral_strain(soils: Records, old: Records, new: Records, axial: float, cell: float) -> float:
    """The one that keeps the total lateral stress at the cell pressure."""

    def surplus(lateral: float) -> float:
        strain_point(soils, _ONLY, old, new, axial, lateral)
        # The trace of pressure picks the first root where a cut-off holds the stress at zero.
        return float(new["xx"][0] + new["excess"][0]) - cell - 1e-9

    reach = abs(axial)
    while surplus(-reach) > 0 or surplus(reach) < 0:
        reach *= 4
    return float(brentq(surplus, -reach, reach, xtol=1e-9 * abs(axial), disp=False))
