"""Linear limits on a plan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class Cuts:
    """Limits on a plan: `matrix @ plan.ravel() <= limit_kw`. With none, it is false."""

    matrix: sparse.csr_array
    limit_kw: np.ndarray

    def __len__(self) -> int:
        return len(self.limit_kw)

    def __add__(self, other: Cuts) -> Cuts:
        return Cuts(sparse.vstack([self.matrix, other.matrix], format="csr"), np.r_[self.limit_kw, other.limit_kw])

    @classmethod
    def none(cls, cells: int) -> Cuts:
        return cls(sparse.csr_array((0, cells)), np.zeros(0))
