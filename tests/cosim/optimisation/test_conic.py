import pytest

from cosim.optimisation.conic import Conic


def test_a_solver_that_fails_is_never_an_answer():
    program = Conic()
    program.variables(1, lower=2, upper=1)

    with pytest.raises(RuntimeError, match="no optimum: PrimalInfeasible"):
        program.solve()
