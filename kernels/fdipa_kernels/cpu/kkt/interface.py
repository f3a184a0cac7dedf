"""What the iteration asks of a linear solver, and what a linear solver asks of a factorisation.

Every search direction solves the Newton system

    [ -Θ⁻¹  Aᵀ ] [ dx ]   [ -Θ⁻¹·dx₀ ]
    [   A   0  ] [ dy ] = [     r    ],    that is,    dx = dx₀ + Θ·Aᵀ·dy  with  A·dx = r,

where A is fixed and the positive diagonal Θ changes from one iteration to the next. The three steps
are `symbolic.plan.analyse_pattern`, once for a pattern; `factor`, once for a Θ; and `solve`.
`solvers.create_solvers` builds the solver that the first step has chosen. All threads of a team
make each call, each on its own view of the solver.
"""

from typing import NamedTuple, Protocol

from fdipa_kernels.arrays import Floats, Floats2D
from fdipa_kernels.jit.interfaces import interface


class NewtonSystem(NamedTuple):
    """One system or two: each row of `dy` goes with that row of `r` and of `dx`."""

    theta: Floats
    r: Floats2D
    dx: Floats2D  # dx₀ on entry
    dy: Floats2D  # on entry, a guess for an iterative solver
    weight: Floats  # for each row of A, the inverse of the residual that is tolerated


@interface
class LinearSolver(Protocol):
    def factor(self, theta: Floats) -> bool:
        """Prepare for systems with this Θ. Returns whether each solve will take a run of CG."""

    def solve(self, system: NewtonSystem) -> float:
        """Set dx and dy. Returns the largest weighted residual of A·dx = r: success is up to 1."""


@interface
class Factorisation(Protocol):
    """A·Θ·Aᵀ ≈ C·Cᵀ. It serves as a direct solver, or as the preconditioner of CG."""

    def factor(self, theta: Floats) -> None:
        """Compute C."""

    def forward(self, vectors: Floats2D, count: int) -> None:
        """Apply C⁻¹ to the first `count` rows of `vectors`."""

    def backward(self, vectors: Floats2D, count: int) -> None:
        """Likewise for C⁻ᵀ."""

    def replace_zero_pivots(self, diagonal: Floats) -> None:
        """Rewrite C·Cᵀ as L·D·Lᵀ with a regular L, which then stands for C. D holds 0 and 1."""
