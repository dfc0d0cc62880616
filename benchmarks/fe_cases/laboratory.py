"""Element tests on Hardening Soil."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fe_cases.checks import Check, solved
from fem_stub.deck.materials import Material
from rsfem.inputs.arrays import Floats

SAND = {"model": "hardening-soil", "m": 0.5, "c": 0, "phi": 35}
SAND |= {"E50": 1382, "Eoed": 1265, "Eur": 10180}
HOSTUN = {"model": "hardening-soil", "m": 0.55, "c": 0, "phi": 42, "psi": 16, "K0nc": 0.4}
HOSTUN |= {"E50": 30e3, "Eoed": 30e3, "Eur": 90e3, "nu": 0.25}
CLAY = {"model": "hardening-soil", "m": 0.8, "c": 15, "phi": 25, "K0nc": 0.55}
CLAY |= {"E50": 8e3, "Eoed": 7e3, "Eur": 30e3}
PLAXIS = {  # cell pressure: (axial strain, q, volume strain)
    50: ((0.01, 16.1, 0.0065), (0.05, 55.3, 0.0266), (0.1, 81.8, 0.0422), (0.21, 109.5, 0.0592)),
    100: ((0.01, 23.8, 0.0066), (0.05, 87.6, 0.0286), (0.1, 136.3, 0.0481), (0.21, 194.5, 0.0729)),
}


def curves(soil: Mapping[str, Any], kind: str, cell: float, strain: float) -> Mapping[str, Floats]:
    test = {"type": kind, "material": "soil", "cell": cell, "strain": strain}
    return solved(materials={"soil": soil}, test=test).curves


def plaxis_triaxial() -> Iterator[Check]:
    """Drained triaxial tests, against PLAXIS's output (AEGavidiaP/Triaxial-test-Plaxis)"""
    for cell, rows in PLAXIS.items():
        test = curves(SAND, "drained", cell, 0.21)
        for key, column, tolerance in (("q", 1, 0.02), ("volume_strain", 2, 0.03)):
            for row in rows:
                value = float(np.interp(row[0], test["strain"], test[key]))
                yield Check(
                    f"{key} at {row[0]:.0%}, cell {cell} kPa", value, row[column], tolerance
                )


def dense_hostun_sand() -> Iterator[Check]:
    """Internal constants of dense Hostun sand, against those that numgeo publishes"""
    internal = Material.model_validate(HOSTUN).internal
    assert internal
    for key, published in (("Ei", 65e3), ("alpha", 1.46), ("H", 72e3)):
        yield Check(key, getattr(internal, key), published, 0.02)


def input_is_returned() -> Iterator[Check]:
    """Simulated oedometer and triaxial tests, against the material's own input"""
    for name, table in (("loose sand", SAND), ("Hostun sand", HOSTUN), ("clay", CLAY)):
        soil = Material.model_validate(table)
        test = curves(table, "oedometer", 80, 40 / soil.Eoed)
        for key, slope, given in (
            ("Eoed", np.gradient(test["syy"], test["strain"]), soil.Eoed),
            ("K0nc", np.gradient(test["sxx"], test["syy"]), soil.at_rest),
        ):
            yield Check(f"{key}, {name}", float(np.interp(100, test["syy"], slope)), given, 0.01)
        test, phi = curves(table, "drained", 100, 250 / soil.E50), math.radians(soil.phi)
        half = (100 * math.sin(phi) + soil.c * math.cos(phi)) / (1 - math.sin(phi))
        secant = half / float(np.interp(half, test["q"], test["strain"]))
        yield Check(f"E50, {name}", secant, soil.E50, 0.01)
