"""The rows of the tables that the kernels work on."""

import numpy as np

ELASTIC, MOHR_COULOMB, HARDENING_SOIL = 0, 1, 2
BEAM, INTERFACE, BAR = 0, 1, 2
UNLIMITED = 1e30

STIFFNESS_FLOOR = 0.01
"""(s3 + a)/(pref + a) is kept above this, so that unstressed soil still has a stiffness."""

SOIL = np.dtype(
    [
        ("law", "i8"),
        ("shear", "f8"),  # G at pref
        ("bulk", "f8"),  # K at pref
        ("water", "f8"),  # Kw/n at pref; 0 when drained
        ("nu", "f8"),
        ("c", "f8"),
        ("tan_phi", "f8"),
        ("sin_psi", "f8"),
        ("tension", "f8"),
        ("slope", "f8"),  # qf = slope s3 + intercept
        ("intercept", "f8"),
        ("apex", "f8"),  # a = c cot(phi)
        ("m", "f8"),
        ("pref", "f8"),
        ("Rf", "f8"),
        ("Ei", "f8"),
        ("Eur", "f8"),
        ("cap", "f8"),  # 1/alpha^2
        ("H", "f8"),
        ("delta", "f8"),
    ]
)

POINT = np.dtype(
    [
        ("xx", "f8"),  # effective stress, compression positive
        ("yy", "f8"),
        ("zz", "f8"),
        ("xy", "f8"),
        ("excess", "f8"),  # excess pore pressure
        ("gp", "f8"),  # plastic shear strain
        ("pp", "f8"),  # size of the cap
        ("slip", "f8"),  # the step's shear multiplier, times G
        ("compaction", "f8"),  # the step's cap multiplier, times K
        ("s3", "f8"),  # this and the next two are frozen at the start of a step
        ("scale", "f8"),  # f(s3)
        ("sin_psi", "f8"),  # mobilised
    ]
)

SPRING = np.dtype(
    [
        ("law", "i8"),
        ("dofs", "i8", 9),
        ("B", "f8", (3, 9)),  # strains = B @ displacements
        ("D", "f8", 3),  # forces = D * strains
        ("weight", "f8"),
        ("limits", "f8", 3),
    ]
)
