"""Stress-dilatancy, for arrays in the calibration and for single points in the kernels."""

from typing import Any

import numpy as np


def mobilised_dilatancy(sin_mobilised: Any, sin_phi: float, sin_psi: float) -> Any:
    """Rowe's (1962) sin(psi_m), which is zero below 0.75 sin(phi).

    It comes in over a ramp from 0.75 to 0.77, because a jump would make responses jump too.
    """
    critical = (sin_phi - sin_psi) / (1 - sin_phi * sin_psi)
    rowe = np.maximum((sin_mobilised - critical) / (1 - sin_mobilised * critical), 0.0)
    ramp = (sin_mobilised - 0.75 * sin_phi) / (0.02 * sin_phi + 1e-300)
    return rowe * np.minimum(np.maximum(ramp, 0.0), 1.0)
