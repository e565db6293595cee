"""The charging program with its shared limits, solved over only some of its cells.

Column generation calls this the restricted master problem. Cells that are not offered stay at zero. A limit that the
offered cells cannot exceed is left out, and the limits that remain join the vehicles into groups. No group affects
another, so only those that have changed are solved again, each from its last basis.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cosim.interface.cuts import Cuts
from cosim.optimisation.charging_program import ENERGIES_PER_STAY, Program
from cosim.optimisation.highs import Basis, LinearProgram
from cosim.optimisation.plans import without_noise
from cosim.optimisation.seams import stitched
from cosim.optimisation.time_blocks import TimeBlocks
from fleets.arrays import first_of_each, sum_by

TOLERANCE_KW = 1e-6  # ten times the solver's own

_MOST_NEW_SHARE = 0.05  # of the columns; with more, the last basis is a worse start than none
_BATCH_COLUMNS = 3000  # the solver is slow to start, so small groups share a call
_BATCHES_WORTH_THREADS = 8
_THREADS = 2


@dataclass(frozen=True)
class _Selection:
    """The part of the program that is solved in one round."""

    matrix: sparse.csc_array
    column: np.ndarray  # for each of its columns: the program's
    owner: np.ndarray  # for each of its columns
    row: np.ndarray  # for each of its rows: the position among all stays and shared limits
    row_lower: np.ndarray
    row_upper: np.ndarray


class RestrictedProgram:
    """Keeps the shared limits, and the last solution with its duals and basis.

    Its rows are the stays' balances and then the shared limits. It reads the program's bounds anew in each round.
    Each column has an *owner*: its vehicle, or for the peak of billing period m, the number of vehicles plus m.

    Attributes
    ----------
    power_kw
        The plan, by open cell. Solving writes into it, and so may the caller.
    """

    def __init__(self, program: Program, vehicle_of_stay: np.ndarray) -> None:
        self._program = program
        self._vehicle_of_stay = vehicle_of_stay
        self._vehicles, _ = program.open_cells.plan_shape
        peak_owner = self._vehicles + np.arange(len(program.peak_columns))
        owners = [program.open_cells.row, np.tile(vehicle_of_stay, ENERGIES_PER_STAY), peak_owner]
        self._owner = np.concatenate(owners, dtype=np.int32)
        self._owners = self._vehicles + len(peak_owner)
        self._limits = Cuts.none(len(program.cost))
        self._could_bind = np.zeros(0, bool)  # for each limit; once true, it stays so
        self._owner_of_limit = np.zeros(0, int)  # that of its first column
        self._neighbourhood = np.arange(self._owners, dtype=np.int32)  # the same for owners that any limits join

        self._values = program.lower.copy()
        self.power_kw = self._values[: program.cells]
        self._duals = np.zeros(program.stays)
        self._column_is_basic = np.zeros(len(program.cost), bool)
        self._column_is_basic[program.level_columns] = True
        self._row_is_basic = np.zeros(program.stays, bool)
        self._has_seams = False  # whether the basis was pieced together from blocks of time
        self._was_solved = np.zeros(len(program.cost), bool)

    def add_limits(self, limits: Cuts) -> None:
        """Append rows on the program's columns."""
        limits = limits.select(np.diff(limits.matrix.indptr) > 0)
        self._limits += limits
        first_column = limits.matrix.indices[limits.matrix.indptr[:-1]]
        self._owner_of_limit = np.append(self._owner_of_limit, self._owner[first_column])
        merged = _joined_by(limits.matrix, self._neighbourhood[self._owner], self._owners)
        self._neighbourhood = merged[self._neighbourhood]
        self._could_bind = np.append(self._could_bind, np.zeros(len(limits), bool))
        self._duals = np.append(self._duals, np.zeros(len(limits)))
        self._row_is_basic = np.append(self._row_is_basic, np.ones(len(limits), bool))

    def fair_share_kw(self) -> np.ndarray:
        """For each open cell, a power that fits all limits so far, even if every other cell draws its own."""
        program = self._program
        adds_load = self._limits.matrix[:, : program.cells].maximum(0)
        load_kw = adds_load @ program.most_kw
        limit_kw = self._limits.limit_kw
        share_that_fits = np.divide(
            limit_kw, load_kw, out=np.ones(len(load_kw)), where=load_kw > np.maximum(limit_kw, 0)
        )
        share = np.ones(program.cells)
        np.minimum.at(share, adds_load.indices, np.repeat(share_that_fits, np.diff(adds_load.indptr)))
        return np.maximum(share, 0) * program.most_kw

    def vehicles_over_a_limit(self) -> np.ndarray:
        """The vehicles that draw power under a limit which the plan breaks. They may repeat."""
        is_broken = self._limits.matrix @ self._values > self._limits.limit_kw + TOLERANCE_KW
        column = self._limits.select(is_broken).matrix.indices
        cell = column[column < self._program.cells]
        return self._owner[cell[self.power_kw[cell] > 0]]

    def neighbours_of(self, chosen: np.ndarray) -> np.ndarray:
        """Whether each vehicle is chosen, or joined to a chosen one by a chain of limits."""
        return self._owners_near(chosen)[: self._vehicles]

    def solve(self, offered: np.ndarray, waiting: np.ndarray, blocks: TimeBlocks | None = None) -> np.ndarray:
        """Solve each group in which a vehicle is waiting.

        `offered` is a boolean for each open cell. `waiting` is one for each vehicle, and so is the answer: whether it
        was solved. With `blocks`, each of those is solved apart, which gives no plan but a good start for one.
        """
        program = self._program
        is_near = self._owners_near(waiting)
        column = np.flatnonzero(is_near[self._owner])
        is_in_play = np.concatenate([offered, np.ones(len(program.cost) - program.cells, bool)])[column]
        is_in_play &= program.upper[column] > 0
        is_in_play |= (column >= program.cells) & (column < program.cells + program.stays)  # a balance needs its level
        self._values[column[~is_in_play]] = 0
        column = column[is_in_play]

        limit = np.flatnonzero(is_near[self._owner_of_limit])
        matrix = self._limits.matrix[limit][:, column]
        highest_kw = _highest_sums(matrix, program.lower[column], program.upper[column])
        self._could_bind[limit] |= highest_kw > self._limits.limit_kw[limit]
        matrix = matrix[np.flatnonzero(self._could_bind[limit])]
        limit = limit[self._could_bind[limit]]
        group = _joined_by(matrix, self._owner[column], self._owners)
        chosen = np.isin(group, group[np.flatnonzero(waiting)])

        selection = self._select(matrix, limit, column, chosen)
        if blocks is None:
            batches = _batches(group[selection.owner])
        else:
            selection = self._cut_apart(selection, blocks)
            batches = _batches(blocks.of_column[selection.column])
        solve_batch = partial(self._solve_batch, selection)
        if len(batches) < _BATCHES_WORTH_THREADS:
            for batch in batches:
                solve_batch(batch)
        else:  # batches share no row or column, so the answer does not depend on their order
            with ThreadPoolExecutor(_THREADS) as pool:
                list(pool.map(solve_batch, batches))
        cell = column[column < program.cells]
        self.power_kw[cell] = without_noise(np.minimum(self.power_kw[cell], program.most_kw[cell]))
        self._has_seams = blocks is not None
        return chosen[: self._vehicles]

    def join(self, blocks: TimeBlocks) -> bool:
        """Make the optimal plan of blocks that were solved apart, if that can be done without solving them together."""
        values = stitched(self._program, self._limits, self._values, self._duals, blocks)
        if values is not None:
            self._values[:] = values
            self.power_kw[:] = without_noise(np.minimum(self.power_kw, self._program.most_kw))
        return values is not None

    def reduced_cost(self) -> np.ndarray:
        """How the cost would change with a kW more in each open cell, by the last duals."""
        program = self._program
        worth_to_stays = self._duals[: program.stays] @ program.balance
        worth_to_limits = self._duals[program.stays :] @ self._limits.matrix
        return (program.cost - worth_to_stays - worth_to_limits)[: program.cells]

    def _owners_near(self, chosen: np.ndarray) -> np.ndarray:
        return np.isin(self._neighbourhood, self._neighbourhood[np.flatnonzero(chosen)])

    def _select(
        self, limits: sparse.csr_array, limit: np.ndarray, column: np.ndarray, chosen: np.ndarray
    ) -> _Selection:
        """The chosen owners' part of some columns, under their stays' balances and some limits.

        `limits` has the rows numbered `limit`, on the columns numbered `column`.
        """
        program = self._program
        stay = np.flatnonzero(chosen[self._vehicle_of_stay])
        needed = np.flatnonzero(chosen[self._owner[column]])
        balanced = np.zeros(len(stay))
        return _Selection(
            matrix=sparse.vstack([program.balance[stay][:, column[needed]], limits[:, needed]], format="csr").tocsc(),
            column=column[needed],
            owner=self._owner[column[needed]],
            row=np.concatenate([stay, program.stays + limit]),
            row_lower=np.concatenate([balanced, np.full(len(limit), -np.inf)]),
            row_upper=np.concatenate([balanced, self._limits.limit_kw[limit]]),
        )

    def _cut_apart(self, selection: _Selection, blocks: TimeBlocks) -> _Selection:
        """Each row sees the columns of other blocks as fixed at their lower bounds."""
        block_of_row = blocks.of_rows(self._limits)[selection.row]
        entries = selection.matrix.tocoo()
        column = selection.column[entries.col]
        is_own = block_of_row[entries.row] == blocks.of_column[column]
        fixed = sum_by(entries.row[~is_own], (entries.data * self._program.lower[column])[~is_own], len(selection.row))
        kept = (entries.data[is_own], (entries.row[is_own], entries.col[is_own]))
        return replace(
            selection,
            matrix=sparse.csc_array(kept, shape=entries.shape),
            row_lower=selection.row_lower - fixed,
            row_upper=selection.row_upper - fixed,
        )

    def _solve_batch(self, selection: _Selection, batch: np.ndarray) -> None:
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
        is_new = ~self._was_solved[column]
        if is_new.mean() < _MOST_NEW_SHARE:
            is_above_lower = self._values[column] > program.lower[column] + TOLERANCE_KW
            solver.start_from(Basis(self._column_is_basic[column], self._row_is_basic[row]), is_above_lower)
            if is_new.any() or self._has_seams:
                solver.use_primal_simplex()

        self._values[column] = solver.solve()
        self._was_solved[column] = True
        self._duals[row] = solver.row_duals()
        basis = solver.basis()
        self._column_is_basic[column] = basis.column_is_basic
        self._row_is_basic[row] = basis.row_is_basic


def _joined_by(matrix: sparse.csr_array, label_of_column: np.ndarray, labels: int) -> np.ndarray:
    """A number below `labels` for each label. Those whose columns share a row get the same, and so on along a chain."""
    label = label_of_column[matrix.indices]
    first_label = np.repeat(label_of_column[np.append(matrix.indices, 0)[matrix.indptr[:-1]]], np.diff(matrix.indptr))
    differs = label != first_label
    links = sparse.csr_array((np.ones(differs.sum(), bool), (first_label[differs], label[differs])), (labels, labels))
    _, number = csgraph.connected_components(links, directed=False)
    return number


def _highest_sums(matrix: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The most that each row can add up to, with its columns within their bounds."""
    column = matrix.indices
    highest = matrix.data * np.where(matrix.data > 0, upper[column], lower[column])
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return sum_by(row, highest, matrix.shape[0])


def _batches(group_of_column: np.ndarray) -> list[np.ndarray]:
    """The positions of the columns, in batches of whole groups with about `_BATCH_COLUMNS` in each."""
    columns_up_to_group = np.cumsum(np.bincount(group_of_column))
    batch = (columns_up_to_group // _BATCH_COLUMNS)[group_of_column]
    by_batch = np.argsort(batch, kind="stable")
    starts = np.flatnonzero(first_of_each(batch[by_batch]))
    return np.split(by_batch, starts[1:])
