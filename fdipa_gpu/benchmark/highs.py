"""Loads a `Problem` into HiGHS."""

from typing import Any

from fdipa_gpu import Problem
from fdipa_kernels.arrays import Floats


def load_highs(problem: Problem, cost: Floats, **options: Any) -> Any:
    """A silent solver that holds the problem with these costs, ready to run.

    It is a `highspy.Highs`, whose type stubs lack the methods for rays.
    """
    import highspy

    lp: Any = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = problem.shape
    lp.col_cost_, lp.offset_ = cost, problem.offset
    for bounds in ("row_lower", "row_upper", "col_lower", "col_upper"):
        setattr(lp, bounds + "_", getattr(problem, bounds))
    matrix = lp.a_matrix_
    matrix.start_, matrix.index_ = problem.A.indptr, problem.A.indices
    matrix.value_ = problem.A.data
    lp.sense_ = highspy.ObjSense.kMaximize if problem.maximize else highspy.ObjSense.kMinimize
    solver = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name}={value!r}")
    solver.passModel(lp)
    return solver
