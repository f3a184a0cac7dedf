"""`fd.duality.relax`: Lagrangian relaxation with the user's own subproblem solver."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import flag, function
from fdipa_gpu.driver.constraints import as_bounds
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.driver.returns import as_array, as_number, fault, is_tuple
from fdipa_gpu.duality.lagrangian.dual import Answer, Dual
from fdipa_gpu.validation import as_numbers
from fdipa_kernels.arrays import Floats

NOT_EXACT = (
    "The subproblem is not solved exactly: one of its answers is worse than another would have "
    "been, so no bound holds. Check the sign of y, or pass exact=False."
)
MAX_COMPARED = 100  # each answer is tested against this many before it

Subproblem = Callable[[Floats], tuple[ArrayLike, float, ArrayLike] | None]


def relax(
    subproblem: Subproblem,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    *,
    maximize: bool = False,
    convex: bool = False,
    exact: bool = True,
    **options: Any,
) -> OptimizeResult:
    """Bound the best f(x) over a set X with `lower` ≤ a(x) ≤ `upper`, by relaxing those rows.

    Args:
        subproblem: given y, minimises f(x) − y·a(x) over X (or with `maximize` maximises it), and
            returns (x, f(x), a(x)), or None if X is empty.
        convex: the result's x is a convex combination of those solutions. True promises that it
            lies in X, and is no worse in f and a than the same combination of their values.
        exact: False for a heuristic subproblem, which gives no bound.
        options: the first `multipliers`; and `method`, `tol`, the limits, the `callback` and the
            method's own, as for `fd.nonsmooth.minimize`. See docs/nonlinear/relaxation.md.

    >>> result = fd.duality.relax(lambda y: (y / 2, y @ y / 4, y / 2), 1, None)  # min x², x ≥ 1
    >>> round(result.lower_bound, 4)
    1.0
    """
    function("subproblem", subproblem)
    for name, value in (("maximize", maximize), ("convex", convex), ("exact", exact)):
        flag(name, value)
    low, high = _row_bounds(lower, upper)
    sign = -1 if maximize else 1
    dual = Dual(low, high, np.ones(len(low)), sign, **options)
    shapes: list[tuple[int, ...]] = []
    recent: deque[Floats] = deque(maxlen=MAX_COMPARED)

    def answer(z: Floats) -> Answer:
        y = sign * (dual.to_y @ z)
        given = dual.driver.call(subproblem, y)
        if given is None:
            raise End(Reason.INFEASIBLE, "The subproblem has no feasible point.")
        try:
            found = _checked(given, y, shapes, sign)
        except End as end:
            raise End(end.reason, end.message.replace("At x =", "At y =", 1)) from None
        if exact:
            recent.append(np.concatenate([[found.fun], dual.slope(found), [1], z]))
            if _contradict(np.array(recent), dual.tol):
                dual.bound = -math.inf
                raise End(Reason.BAD_FUNCTION, NOT_EXACT)
            dual.prove(found, z)
        return found

    return dual.run(lambda: dual.maximise(answer), convex)


def _contradict(calls: Floats, tol: float) -> bool:
    """Whether the last answer beats another at that one's multipliers, or is beaten at its own.

    A row has the answer's (f, slope) and then its (1, z), whose product is the Lagrangian.
    """
    cuts, points = np.hsplit(calls, 2)
    own, terms = (cuts * points).sum(axis=1), (abs(cuts) * abs(points)).sum(axis=1)
    least = own - tol * (1 + terms)
    beats = points @ cuts[-1] + tol * abs(points) @ abs(cuts[-1]) < least
    beaten = cuts @ points[-1] + tol * abs(cuts) @ abs(points[-1]) < least[-1]
    return bool(beats.any() or beaten.any())


def _row_bounds(lower: Any, upper: Any) -> tuple[Floats, Floats]:
    given = {"lower": lower, "upper": upper}
    size = max((as_numbers(k, v).size for k, v in given.items() if v is not None), default=1)
    return as_bounds(("lower", "upper"), lower, upper, size, f"there are {size} rows")


def _checked(given: Any, y: Floats, shapes: list[tuple[int, ...]], sign: int) -> Answer:
    """The first x sets the shape of all."""
    if not is_tuple(given, 3):
        kind = type(given).__name__
        raise fault(f"the subproblem must return (x, f(x), a(x)), but gave a {kind}", y)
    if not shapes:
        shapes.append(as_numbers("the subproblem's x", given[0]).shape)
    x = as_array("the subproblem's x", given[0], shapes[0], y)
    fun = as_number("the subproblem's f(x)", given[1], y)
    rows = as_array("the subproblem's a(x)", given[2], y.shape, y)
    return Answer(x, sign * fun, rows, abs(rows))
