"""Joins blocks of time that were solved apart (`time_blocks`), and proves the outcome optimal without solving it whole.

The days around each seam are solved again, with all other columns fixed. Each row then has a dual y from a solve in
whose middle it stood. For any duals, with reduced costs r = cost − y · A, no plan can be cheaper by more than

    gap = Σ over columns of r · (x − its best bound for r)  +  Σ over limits of |y| · slack.

If the plan is feasible and that gap is negligible, it is the optimum.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cosim.interface.cuts import Cuts
from cosim.optimisation.charging_program import Program
from cosim.optimisation.highs import LinearProgram, NoOptimumError
from cosim.optimisation.time_blocks import TimeBlocks

_FREED_HOURS = 6 * 24  # on either side of a seam
_TRUSTED_HOURS = 3 * 24  # beyond this, the block's own duals are the better ones
_NEGLIGIBLE_GAP = 2e-5  # of the money that the plan moves
_FEASIBLE_KW = 1e-6
_THREADS = 2


@dataclass(frozen=True)
class _Rows:
    """The stays' balances, then the limits."""

    matrix: sparse.csc_array
    lower: np.ndarray
    upper: np.ndarray


def stitched(
    program: Program, limits: Cuts, values: np.ndarray, duals: np.ndarray, blocks: TimeBlocks
) -> np.ndarray | None:
    """The optimal value of each column, from those of the blocks and their rows' duals. None if that is not proven."""
    balanced = np.zeros(program.stays)
    rows = _Rows(
        sparse.vstack([program.balance, limits.matrix], format="csr").tocsc(),
        lower=np.concatenate([balanced, np.full(len(limits), -np.inf)]),
        upper=np.concatenate([balanced, limits.limit_kw]),
    )
    is_free = blocks.columns_near_seams(_FREED_HOURS)
    values = np.where(is_free, 0, values)
    fixed = rows.matrix @ values
    seam_duals = duals.copy()

    def solve(column: np.ndarray) -> None:
        part = rows.matrix[:, column]
        row, renumbered = np.unique(part.indices, return_inverse=True)
        solver = LinearProgram(
            program.cost[column],
            program.lower[column],
            program.upper[column],
            sparse.csc_array((part.data, renumbered, part.indptr), shape=(len(row), len(column))),
            rows.lower[row] - fixed[row],
            rows.upper[row] - fixed[row],
        )
        values[column] = solver.solve()
        seam_duals[row] = solver.row_duals()

    try:
        with ThreadPoolExecutor(_THREADS) as pool:
            list(pool.map(solve, _unconnected_sets(rows.matrix, np.flatnonzero(is_free))))
    except NoOptimumError:  # a very long stay can leave a seam no room
        return None
    duals = np.where(blocks.rows_near_seams(limits, _TRUSTED_HOURS), seam_duals, duals)
    return values if _is_optimal(program, rows, values, duals) else None


def _unconnected_sets(matrix: sparse.csc_array, column: np.ndarray) -> list[np.ndarray]:
    """Some columns, split into sets that share no row."""
    part = matrix[:, column]
    graph = sparse.block_array([[None, part.T], [part, None]])
    _, component = csgraph.connected_components(graph, directed=False)
    of_column = component[: len(column)]
    return np.split(column[np.argsort(of_column, kind="stable")], np.cumsum(np.bincount(of_column))[:-1])


def _is_optimal(program: Program, rows: _Rows, values: np.ndarray, duals: np.ndarray) -> bool:
    sums = rows.matrix @ values
    if (sums > rows.upper + _FEASIBLE_KW).any() or (sums < rows.lower - _FEASIBLE_KW).any():
        return False
    upper = program.upper.copy()
    upper[program.peak_columns] = values[program.peak_columns] + program.open_cells.sum_by_step(program.most_kw).max()
    reduced_cost = program.cost - duals @ rows.matrix
    best_bound = np.where(reduced_cost > 0, program.lower, upper)
    gap = reduced_cost @ (values - best_bound) + np.abs(duals) @ np.abs(rows.upper - sums)

    money = np.abs(program.cost * values)
    money[program.shortfall_columns] = 0
    return bool(gap <= _NEGLIGIBLE_GAP * money.sum())
