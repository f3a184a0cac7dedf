"""Maximisation, by solvers that minimise the negated objective."""

from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import function
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.problem import Problem

NEGATED = {"fun": "fun", "lagrangian": "lagrangian", "lower_bound": "upper_bound"}


def minimised(problem: Problem) -> Problem:
    if not problem.maximize:
        return problem
    return problem.replace(c=-problem.c, offset=-problem.offset, maximize=False)


def mirror(figures: dict) -> None:
    """Convert a result, or a callback's state, to that of the maximisation, in place."""
    for name in NEGATED.keys() & figures.keys():
        figures[NEGATED[name]] = -figures.pop(name)
    if "history" in figures:
        mirror(figures["history"])


def run_mirrored(driver: Driver, method: Method) -> OptimizeResult:
    """Run the method and convert its result, also one that an exception carries."""
    try:
        result = driver.run(method)
    except Exception as error:
        if isinstance(partial := vars(error).get("result"), OptimizeResult):
            mirror(partial)
        raise
    mirror(result)
    return result


def mirrored(callback: Callback | None) -> Callback | None:
    if callback is None:
        return None
    given = function("callback", callback)

    def converted(state: OptimizeResult) -> object:
        mirror(state)
        return given(state)

    return converted
