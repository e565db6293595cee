"""The charging program with its shared limits, solved over only some of its cells.

Column generation calls this the restricted master problem. Cells that are not offered stay at zero. A limit that the
offered cells cannot exceed is left out, and the limits that remain join the vehicles into groups. No group affects
another, so only those that have changed are solved again, each from its last basis.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cosim.interface.cuts import Cuts
from cosim.optimisation.charging_program import ENERGIES_PER_STAY, Program
from cosim.optimisation.highs import Basis, LinearProgram
from cosim.optimisation.plans import without_noise
from fleets.arrays import first_of_each

TOLERANCE_KW = 1e-6  # ten times the solver's own

_BATCH_COLUMNS = 3000  # the solver is slow to start, so small groups share a call
_BATCHES_WORTH_THREADS = 8
_THREADS = 2


@dataclass(frozen=True)
class _Selection:
    """The part of the program that is solved in one round."""

    matrix: sparse.csc_array
    column: np.ndarray  # for each of its columns: the program's
    vehicle: np.ndarray  # for each of its columns
    row: np.ndarray  # for each of its rows: the position among all stays and shared limits
    row_lower: np.ndarray
    row_upper: np.ndarray


class RestrictedProgram:
    """Keeps the shared limits, and the last solution with its duals and basis.

    Its rows are the stays' balances and then the shared limits. It reads the program's bounds anew in each round.
    """

    def __init__(self, program: Program, vehicle_of_stay: np.ndarray) -> None:
        self._program = program
        self._vehicle_of_stay = vehicle_of_stay
        self._vehicles, self._steps = program.plan_shape
        self._limits = Cuts.none(program.cells)
        self._could_bind = np.zeros(0, bool)  # for each limit; once true, it stays so

        self._values = program.lower.copy()
        self._duals = np.zeros(program.stays)
        self._column_is_basic = np.zeros(len(program.cost), bool)
        self._column_is_basic[program.level_columns] = True
        self._row_is_basic = np.zeros(program.stays, bool)
        self._has_basis = np.zeros(self._vehicles, bool)

    def guess_basis(self, plan_kw: np.ndarray) -> None:
        """Start from an earlier plan. Its cells between their bounds are basic, or else the vehicle's levels are."""
        program = self._program
        is_between = (plan_kw > 0) & (plan_kw < program.most_kw - TOLERANCE_KW)
        self._values[: program.cells] = plan_kw.ravel()
        self._column_is_basic[: program.cells] = is_between.ravel()
        self._column_is_basic[program.level_columns] = ~is_between.any(axis=1)[self._vehicle_of_stay]
        self._has_basis[:] = plan_kw.any(axis=1)

    def add_limits(self, limits: Cuts) -> None:
        """Append rows. One that the last solution meets exactly is guessed to bind."""
        slack_kw = limits.limit_kw - limits.matrix @ self._values[: self._program.cells]
        self._limits += limits
        self._could_bind = np.append(self._could_bind, np.zeros(len(limits), bool))
        self._duals = np.append(self._duals, np.zeros(len(limits)))
        self._row_is_basic = np.append(self._row_is_basic, np.abs(slack_kw) > TOLERANCE_KW)

    def vehicles_over_a_limit(self, plan: np.ndarray) -> np.ndarray:
        """The rows of a plan that draw power under a limit which it breaks. They may repeat."""
        power_kw = plan.ravel()
        is_broken = self._limits.matrix @ power_kw > self._limits.limit_kw + TOLERANCE_KW
        cell = self._limits.select(is_broken).matrix.indices
        return cell[power_kw[cell] > 0] // self._steps

    def solve(self, offered: np.ndarray, waiting: np.ndarray, plan: np.ndarray) -> np.ndarray:
        """Solve each group in which a vehicle is waiting, and write the powers of its offered cells into `plan`.

        `offered` is a boolean for each cell, vehicles × steps. `waiting` is one for each vehicle, and so is the
        answer: whether it was solved.
        """
        offered_kw = np.where(offered, self._program.most_kw, 0)
        self._could_bind |= self._limits.matrix.maximum(0) @ offered_kw.ravel() > self._limits.limit_kw
        limits = self._limits.select(self._could_bind)
        cell = np.flatnonzero(offered)
        group = self._groups(limits, cell)
        chosen = np.isin(group, group[waiting])

        selection = self._select(limits, cell, chosen)
        batches = _batches(group[selection.vehicle])
        solve_batch = partial(self._solve_batch, selection, plan)
        if len(batches) < _BATCHES_WORTH_THREADS:
            for batch in batches:
                solve_batch(batch)
        else:  # batches share no row or column, so the answer does not depend on their order
            with ThreadPoolExecutor(_THREADS) as pool:
                list(pool.map(solve_batch, batches))
        self._has_basis |= chosen
        return chosen

    def reduced_cost(self) -> np.ndarray:
        """How the cost would change with a kW more in each cell, by the last duals. Vehicles × steps."""
        program = self._program
        worth_to_stays = (self._duals[: program.stays] @ program.balance)[: program.cells]
        worth_to_limits = self._duals[program.stays :] @ self._limits.matrix
        return (program.cost[: program.cells] - (worth_to_stays + worth_to_limits)).reshape(program.plan_shape)

    def _groups(self, limits: Cuts, cell: np.ndarray) -> np.ndarray:
        """A group number for each vehicle, from a graph that links each limit to the vehicles with a cell in it."""
        links = limits.matrix[:, cell].tocoo()
        limit_node = self._vehicles + links.row
        vehicle_node = cell[links.col] // self._steps
        nodes = self._vehicles + len(limits)
        graph = sparse.csr_array((np.ones(links.nnz), (limit_node, vehicle_node)), shape=(nodes, nodes))
        _, group_of_node = csgraph.connected_components(graph, directed=False)
        return group_of_node[: self._vehicles]

    def _select(self, limits: Cuts, cell: np.ndarray, chosen: np.ndarray) -> _Selection:
        """The chosen vehicles' offered cells and energies, under all stays' balances and the limits that could bind."""
        program = self._program
        column = np.concatenate([cell, program.energy_columns])
        vehicle = np.concatenate([cell // self._steps, np.tile(self._vehicle_of_stay, ENERGIES_PER_STAY)])
        is_shortfall = column >= program.cells + program.stays
        is_impossible_shortfall = is_shortfall & (program.upper[column] <= 0)
        is_needed = chosen[vehicle] & ~is_impossible_shortfall

        rows = limits.matrix
        widened = sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(len(limits), len(program.cost)))
        matrix = sparse.vstack([program.balance, widened], format="csr")
        balanced = np.zeros(program.stays)
        return _Selection(
            matrix=matrix[:, column[is_needed]].tocsc(),
            column=column[is_needed],
            vehicle=vehicle[is_needed],
            row=np.concatenate([np.arange(program.stays), program.stays + np.flatnonzero(self._could_bind)]),
            row_lower=np.concatenate([balanced, np.full(len(limits), -np.inf)]),
            row_upper=np.concatenate([balanced, limits.limit_kw]),
        )

    def _solve_batch(self, selection: _Selection, plan: np.ndarray, batch: np.ndarray) -> None:
        """Solve some of the selection's columns, with the rows in which they stand."""
        program = self._program
        part = selection.matrix[:, batch]
        used_row, renumbered = np.unique(part.indices, return_inverse=True)
        column = selection.column[batch]
        row = selection.row[used_row]
        solver = LinearProgram(
            program.cost[column],
            program.lower[column],
            program.upper[column],
            sparse.csc_array((part.data, renumbered, part.indptr), shape=(len(row), len(column))),
            selection.row_lower[used_row],
            selection.row_upper[used_row],
        )
        if self._has_basis[selection.vehicle[batch]].any():
            is_above_lower = self._values[column] > program.lower[column] + TOLERANCE_KW
            solver.start_from(Basis(self._column_is_basic[column], self._row_is_basic[row]), is_above_lower)

        self._values[column] = solver.solve()
        self._duals[row] = solver.row_duals()
        basis = solver.basis()
        self._column_is_basic[column] = basis.column_is_basic
        self._row_is_basic[row] = basis.row_is_basic
        cell = column[column < program.cells]
        np.put(plan, cell, without_noise(np.minimum(self._values[cell], program.upper[cell])))


def _batches(group_of_column: np.ndarray) -> list[np.ndarray]:
    """The positions of the columns, in batches of whole groups with about `_BATCH_COLUMNS` in each."""
    columns_up_to_group = np.cumsum(np.bincount(group_of_column))
    batch = (columns_up_to_group // _BATCH_COLUMNS)[group_of_column]
    by_batch = np.argsort(batch, kind="stable")
    starts = np.flatnonzero(first_of_each(batch[by_batch]))
    return np.split(by_batch, starts[1:])
