"""`solve`: a relaxation, the sharp Lagrangian, and then local and global branching."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import OptimizeResult

from fdipa_gpu.applications.dispatch.blocks import Grid
from fdipa_gpu.applications.dispatch.case import Case
from fdipa_gpu.applications.dispatch.incumbent import Incumbent, Point
from fdipa_gpu.applications.dispatch.lps import LpSolver
from fdipa_gpu.applications.dispatch.penalty import sharp_updates
from fdipa_gpu.applications.dispatch.reading import Source, read
from fdipa_gpu.applications.dispatch.relaxation import Relaxation
from fdipa_gpu.applications.dispatch.schedule import schedule_of
from fdipa_gpu.applications.dispatch.tree import Tree
from fdipa_gpu.driver.arguments import choice, positive
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.driver.result import End, Proof, Reason, Step
from fdipa_gpu.duality.inner_lps import proved_value, require_conclusive

METHODS = ("global", "local")
MAX_ITER = 2000
LOCAL_SPLITS = 30  # what the global method spends on the neighbourhood of one point


def solve(
    case: Source,
    *,
    method: str = "global",
    tol: float = 1e-6,
    max_iter: int | None = MAX_ITER,
    time_limit: float | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise the leader's expected cost, given that the follower minimises its own.

    However it ends, `schedule` is the best one found that the follower would keep to, or None, and
    `proved` says what is known of it. See docs/applications/dispatch.md.

    Args:
        case: what `read` takes or returns.
        method: "global", or "local" to end at the first local minimum that is proved.
        tol: the relative gap to reach.
        max_iter, time_limit, callback: see docs/nonlinear/results.md.

    >>> fd.applications.dispatch.solve("examples/dispatch_day.toml", max_iter=1).proved
    'bound'
    """
    choice("method", method, METHODS)
    driver = Driver(np.zeros(1), max_iter=max_iter, time_limit=time_limit, callback=callback)
    search = _Search(read(case), driver, positive("tol", tol))
    result = driver.run(search.iterate(method == "global"))
    result.update(search.findings())
    if result.proved == Proof.GLOBAL:  # even if a limit came in the same iteration
        message = "No schedule that the follower would keep to is cheaper, to within tol."
        result.update(success=True, status=0, reason="converged", message=message)
    return result


class _Search:
    def __init__(self, case: Case, driver: Driver, tol: float) -> None:
        self._case, self._driver, self._grid = case, driver, Grid(case)
        self._lps = LpSolver(driver)
        self._incumbent = Incumbent(self._grid, self._lps, tol)
        self._relaxed = -math.inf
        self._tree: Tree | None = None
        self._local: Point | None = None  # the last point proved a local minimum

    def iterate(self, to_the_end: bool) -> Method:
        for stage in self._stages(to_the_end):
            found = self._figures()
            yield Step(found.pop("x"), found.pop("fun"), stage=stage, **found)
            if self._proof() == Proof.GLOBAL:
                break
        if self._proof() == Proof.LOCAL and not to_the_end:
            return End(Reason.CONVERGED, "No schedule nearby is cheaper; one further away may be.")
        return End(Reason.STALLED, "Rounding in the LPs keeps the gap open. Raise tol.")

    def findings(self) -> dict[str, object]:
        best, money = self._incumbent.best, self._grid.money
        return self._figures() | {
            "proved": str(self._proof()),
            "relaxed_cost": self._relaxed * money,
            "follower_cost": math.nan if best is None else (best.piece.value + best.gap) * money,
            "follower_gap": math.nan if best is None else abs(best.gap) * money,
            "schedule": best and schedule_of(self._case, self._incumbent, best),
            "nfev": self._incumbent.value_function.calls,
        }

    def _stages(self, to_the_end: bool) -> Iterator[str]:
        incumbent = self._incumbent
        relaxed = require_conclusive(incumbent.master.solve_exactly(incumbent.master.box))
        self._relaxed = proved_value(relaxed)
        if relaxed.x is None:
            raise End(Reason.INFEASIBLE, self._why_infeasible())
        start = relaxed.x[: len(incumbent.layout.problem.c)]
        incumbent.offer(start)
        incumbent.consider(start)
        yield "relaxation"
        yield from ("sharp" for _ in sharp_updates(incumbent, start))
        relaxation = Relaxation(incumbent, self._lps)
        self._tree = Tree(relaxation, relaxation.everywhere(), self._relaxed)
        searched = None
        while self._tree.has_work():
            if incumbent.best is not None and incumbent.best is not searched:
                searched = incumbent.best
                yield from self._around(
                    searched, relaxation, LOCAL_SPLITS if to_the_end else math.inf
                )
            elif to_the_end or searched is None:
                self._tree.step()
                yield "global"
            else:
                return

    def _around(self, point: Point, relaxation: Relaxation, splits: float) -> Iterator[str]:
        """Search all pieces that meet at the point, until one is better or none is left."""
        incumbent = self._incumbent
        tree = Tree(relaxation, relaxation.around(point.x), self._bound())
        while tree.has_work() and incumbent.best is point and splits > 0:
            tree.step()
            splits -= 1
            yield "local"
        if incumbent.best is point and tree.bound >= incumbent.cutoff():
            self._local = point

    def _bound(self) -> float:
        return min(self._relaxed if self._tree is None else self._tree.bound, self._incumbent.value)

    def _proof(self) -> Proof:
        best = self._incumbent.best
        if best is not None and self._bound() >= self._incumbent.cutoff():
            return Proof.GLOBAL
        if best is not None and best is self._local:
            return Proof.LOCAL
        return Proof.BOUND if math.isfinite(self._bound()) else Proof.NOTHING

    def _figures(self) -> dict:
        grid, best, bound = self._grid, self._incumbent.best, self._bound()
        plan = np.concatenate(list(grid.plan.series.values()))
        self._driver.nfev = self._incumbent.value_function.calls
        return {
            "x": None if best is None else best.x[self._incumbent.layout.plan][plan] * grid.power,
            "fun": math.nan if best is None else best.value * grid.money,
            "lower_bound": bound * grid.money,
            "gap": math.inf if best is None else (best.value - bound) * grid.money,
            "lps": self._lps.count,
        }

    def _why_infeasible(self) -> str:
        grid = self._grid
        least, most = np.add(grid.plan.supply_range(), grid.follower.supply_range())
        for excess, cause in (
            (grid.demand - most, "demand exceeds all that it can get"),
            (least - grid.demand, "least generation exceeds all that it can use or sell"),
        ):
            if excess[t := np.argmax(excess)] > 0:
                return f"In period {t + 1} the follower's {cause}, by {excess[t] * grid.power:g}."
        return (
            "No plan lets the follower meet its demand in all periods together. "
            "Look at its trading limits, and at ramps, energy limits and final storage."
        )
