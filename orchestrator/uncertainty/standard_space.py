"""The map between the variables x and independent standard normal variables u.

z = L u has the Nataf correlations, with L their Cholesky factor, and x_i = F_i^-1(Phi(z_i)).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from orchestrator.uncertainty.distribution import Marginal
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats

if TYPE_CHECKING:
    from orchestrator.uncertainty.correlation import Correlation


@dataclass(frozen=True)
class StandardSpace:
    """Points are rows, with a column for each variable."""

    marginals: Mapping[str, Marginal]
    cholesky: Floats

    @classmethod
    def joining(
        cls, marginals: Mapping[str, Marginal], correlation: "Correlation | None", source: str
    ) -> "StandardSpace":
        """The space of these variables. `source` names the study in messages."""
        if correlation is None:
            return cls(marginals, np.eye(len(marginals)))
        try:
            matrix = correlation.normal_matrix(marginals)
        except ValueError as error:
            raise InputError(f"{source}: the correlations {error}") from None
        return cls(marginals, np.linalg.cholesky(matrix).astype(np.float64))

    @property
    def dimension(self) -> int:
        return len(self.marginals)

    def to_physical(self, u: Floats) -> Floats:
        """The variables' values at the rows of `u`."""
        return self.from_correlated(self.correlate(u))

    def correlate(self, u: Floats) -> Floats:
        """z = L u, summed in a fixed order: a point must not depend on the batch that it is in."""
        z = np.array(u, order="F")
        for i in self._correlated:
            z[:, i] = sum(self.cholesky[i, j] * u[:, j] for j in np.flatnonzero(self.cholesky[i]))
        return z

    def from_correlated(self, z: Floats) -> Floats:
        """The variables' values at their standard normal images `z`."""
        x = np.empty(z.shape, order="F")
        for i, law in enumerate(self.marginals.values()):
            x[:, i] = law.from_normal(z[:, i])
        return x

    def to_standard(self, x: Floats) -> Floats:
        """The inverse of `to_physical`. A row outside the support is not finite."""
        u = np.column_stack(
            [law.to_normal(x[:, i]) for i, law in enumerate(self.marginals.values())]
        )
        with np.errstate(invalid="ignore"):
            for i in self._correlated:
                u[:, i] = (u[:, i] - u[:, :i] @ self.cholesky[i, :i]) / self.cholesky[i, i]
        return u

    def draw(self, rng: Generator, count: int) -> Floats:
        """Independent samples of x. Uncorrelated variables come straight from their generators."""
        x, tied = np.empty((count, self.dimension), order="F"), self._correlated
        z = self.cholesky[np.ix_(tied, tied)] @ rng.standard_normal((len(tied), count))
        for i, law in enumerate(self.marginals.values()):
            x[:, i] = law.from_normal(z[tied.index(i)]) if i in tied else law.draw(rng, count)
        return x

    def importance(self, alpha: Floats) -> dict[str, float]:
        """Each variable's share at the unit normal `alpha`: gamma^2, with gamma along L^-T alpha.

        Unlike alpha^2 it does not depend on the variables' order (Der Kiureghian's importance
        vector), and the two agree without correlation.
        """
        shares = np.linalg.solve(self.cholesky.T, alpha) ** 2
        return dict(zip(self.marginals, (shares / shares.sum()).tolist(), strict=True))

    @cached_property
    def _correlated(self) -> list[int]:
        links = np.tril(self.cholesky, -1) != 0
        return np.flatnonzero(links.any(axis=0) | links.any(axis=1)).tolist()
