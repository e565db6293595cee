"""Solves a `convex_program`: by Clarabel, which no other module imports, or by HiGHS where that stalls or is slower.

Clarabel holds a row with squares by a second-order cone, since for any size s > 0

    Σ y² ≤ t    is the same as    ‖(t / s − s, 2 y)‖ ≤ t / s + s.

HiGHS is given a linear program, in which a chain of chords stands for each square. Chords lie above a parabola, so its
answer holds every row, and costs a little more than the optimum.
"""

from dataclasses import dataclass, replace

import clarabel
import numpy as np
from scipy import sparse

from cosim.notes import ControllerReport, Kind, Note
from cosim.optimisation.convex_program import ConvexProgram
from cosim.optimisation.highs import LinearProgram
from cosim.optimisation.prices import PRICE_SCALE
from fleets.arrays import max_by, rank_in_group

# Clarabel aims far below its default tolerances of 1e-8, and what it calls almost solved must still be near those.
_TOLERANCE = 1e-10
_ALMOST_GAP = 1e-7
_ALMOST_FEASIBLE = 1e-7
_SOLVED = ("Solved", "AlmostSolved")

# Clarabel's settings, to be tried in turn. Where plans tie, they also decide which one it ends at.
_ATTEMPTS: tuple[dict[str, object], ...] = (
    {"max_iter": 100},  # by then it is almost solved, or has stalled
    {"static_regularization_constant": 1e-10},  # a finer Newton step
    {"equilibrate_enable": False, "max_step_fraction": 0.8},  # our own scaling, and shorter steps
)

_NO_ROOM = 1e-9  # an interior-point solver cannot work between bounds this close, so the variable becomes a constant
_ROWS_BEFORE_SQUARES = 2  # in each cone: t / s + s and t / s − s
_CHORDS = 16  # they overstate a square by at most 0.1 % of that of its variable's range


@dataclass(frozen=True)
class Solution:
    x: np.ndarray  # within its bounds
    row_price: np.ndarray  # by how much the cost falls with each unit that is added to a row's constant


def solve(program: ConvexProgram, report: ControllerReport) -> Solution:
    """The optimum. Where only one near it is found, a note says so."""
    for attempt in _ATTEMPTS:
        if solution := _by_interior_point(program, attempt):
            return solution
    if len(program.squared_variables):
        text = "The conic solver stalled, so a plan was made by a linear approximation. It may cost a little more."
        report(Note(Kind.CONTROLLER, text))
    return solve_by_simplex(program)


def solve_exactly(program: ConvexProgram, report: ControllerReport) -> Solution:
    """As `solve`, but a linear program ends at a vertex. Its costs are scaled up, clear of the solver's tolerance."""
    if len(program.squared_variables):
        return solve(program, report)
    solution = solve_by_simplex(replace(program, cost=PRICE_SCALE * program.cost))
    return Solution(solution.x, solution.row_price / PRICE_SCALE)


def solve_by_simplex(program: ConvexProgram) -> Solution:
    """The optimum with chords for squares. A variable that is squared needs finite bounds."""
    variables = len(program.cost)
    rows = len(program.constant)

    # Such a variable is its lower bound plus a piece for each chord. The flatter chords fill first.
    squared = program.squared_variables
    start = np.zeros(variables)
    start[squared] = program.lower[squared]
    owner = np.repeat(squared, _CHORDS)
    width = (program.upper[owner] - start[owner]) / _CHORDS
    slope = 2 * start[owner] + (2 * rank_in_group(owner) + 1) * width
    piece = np.arange(len(owner))
    adds_to_x = sparse.csr_array((np.ones(len(piece)), (owner, piece)), shape=(variables, len(piece)))
    adds_to_square = adds_to_x @ sparse.diags_array(slope)

    least = program.quadratic @ start**2 - program.constant
    lp = LinearProgram(
        cost=np.concatenate([program.cost, program.square @ adds_to_square]),
        lower=np.concatenate([program.lower, np.zeros(len(piece))]),
        upper=np.concatenate([program.upper, width]),
        matrix=sparse.block_array(
            [
                [program.linear, -program.quadratic @ adds_to_square],
                [sparse.eye_array(variables, format="csr")[squared], -adds_to_x[squared]],
            ],
            format="csc",
        ),
        row_lower=np.concatenate([least, start[squared]]),
        row_upper=np.concatenate([np.where(program.is_equation, least, np.inf), start[squared]]),
    )
    x = lp.solve()[:variables]
    return Solution(np.clip(x, program.lower, program.upper), lp.row_duals()[:rows])


@dataclass(frozen=True)
class _Block:
    """Rows for Clarabel: constant + matrix x lies in the cones."""

    constant: np.ndarray
    matrix: sparse.csr_array
    cones: list[object]
    of_row: sparse.csr_array  # these rows × the program's: how much of the program's row each holds


def _by_interior_point(program: ConvexProgram, attempt: dict[str, object]) -> Solution | None:
    """None if Clarabel stops short of the optimum."""
    is_free = np.abs(program.upper - program.lower) > _NO_ROOM
    x = np.where(is_free, 0, program.lower)
    free = program.with_only(is_free, x)
    has_squares = np.diff(free.quadratic.indptr) > 0
    has_terms = np.diff(free.linear.indptr) > 0
    says_nothing = ~has_terms & (np.abs(free.constant) <= _NO_ROOM)
    blocks = [
        _linear_rows(free, free.is_equation & ~says_nothing, clarabel.ZeroConeT),
        _linear_rows(free, ~free.is_equation & ~has_squares & ~says_nothing, clarabel.NonnegativeConeT),
        _bounds(free),
        _cones(free, has_squares),
    ]

    # Clarabel minimises ½ xᵀ P x + q · x, with b − A x in the cones.
    answer = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(2 * free.square)),
        free.cost,
        sparse.csc_matrix(-sparse.vstack([block.matrix for block in blocks])),
        np.concatenate([block.constant for block in blocks]),
        [cone for block in blocks for cone in block.cones],
        _settings(attempt),
    ).solve()
    if str(answer.status) not in _SOLVED:
        return None
    x[is_free] = np.clip(answer.x, free.lower, free.upper)
    return Solution(x, row_price=np.array(answer.z) @ sparse.vstack([block.of_row for block in blocks]))


def _linear_rows(program: ConvexProgram, is_chosen: np.ndarray, cone: type) -> _Block:
    row = np.flatnonzero(is_chosen)
    of_row = sparse.eye_array(len(is_chosen), format="csr")[row]
    return _Block(program.constant[row], program.linear[row], [cone(len(row))], of_row)


def _bounds(program: ConvexProgram) -> _Block:
    identity = sparse.eye_array(len(program.cost), format="csr")
    constant = np.concatenate([-program.lower, program.upper])
    finite = np.flatnonzero(np.isfinite(constant))
    matrix = sparse.vstack([identity, -identity], format="csr")[finite]
    of_no_row = sparse.csr_array((len(finite), len(program.constant)))
    return _Block(constant[finite], matrix, [clarabel.NonnegativeConeT(len(finite))], of_no_row)


def _cones(program: ConvexProgram, has_squares: np.ndarray) -> _Block:
    """A cone for each such row. Its size is the root of its largest square, which keeps it well scaled."""
    row = np.flatnonzero(has_squares)
    squares = program.quadratic[row].tocoo()
    farthest = np.maximum(np.abs(program.lower), np.abs(program.upper))
    size = np.sqrt(max_by(squares.row, squares.data * farthest[squares.col] ** 2, len(row)))

    rows_in_cone = _ROWS_BEFORE_SQUARES + np.bincount(squares.row, minlength=len(row))
    plus_row = np.cumsum(rows_in_cone) - rows_in_cone
    minus_row = plus_row + 1
    square_row = plus_row[squares.row] + _ROWS_BEFORE_SQUARES + rank_in_group(squares.row)
    rows = rows_in_cone.sum()

    both_rows = np.concatenate([plus_row, minus_row])
    over_size = sparse.csr_array((np.tile(1 / size, 2), (both_rows, np.tile(row, 2))), shape=(rows, len(has_squares)))
    roots = sparse.csr_array((2 * np.sqrt(squares.data), (square_row, squares.col)), shape=(rows, len(program.cost)))
    constant = over_size @ program.constant
    constant[plus_row] += size
    constant[minus_row] -= size
    cones = [clarabel.SecondOrderConeT(count) for count in rows_in_cone.tolist()]
    return _Block(constant, over_size @ program.linear + roots, cones, over_size)


def _settings(attempt: dict[str, object]) -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = _ALMOST_GAP
    settings.reduced_tol_feas = _ALMOST_FEASIBLE
    for name, value in attempt.items():
        setattr(settings, name, value)
    return settings
