"""Sparse rows written as a sum of terms, so that code reads like the equation that it builds."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Term:
    """Adds `factor[i]` × variable number `variable[i]` to row `row[i]`. One factor may serve all entries."""

    row: np.ndarray
    factor: np.ndarray | float
    variable: np.ndarray


def joined(terms: Iterable[Term]) -> Term:
    """One term with the entries of all, in their order, and with a factor for each."""
    terms = list(terms)
    return Term(
        row=np.concatenate([term.row for term in terms]),
        factor=np.concatenate([np.broadcast_to(term.factor, len(term.row)) for term in terms], dtype=float),
        variable=np.concatenate([term.variable for term in terms]),
    )
