"""The parts of the engine that are compiled apart from each other, each when first needed."""

from enum import Enum


class Unit(Enum):
    """The value is what the notice about compiling calls it."""

    READERS = "the file readers"
    LP_FORMAT = "the parser of the LP format"
    PRESOLVE = "presolve"
    SETUP = "scaling and set-up"
    ITERATION = "the interior-point iteration"
    CHOLESKY = "the Cholesky solver"
    VERIFICATION = "verification"
    ORDERING = "the sparse ordering"
    AUGMENTED = "the solver of the augmented system"
    PCG = "the PCG solver"
    PRODUCT_FORM = "the update for dense columns"
    DUAL_FORM = "the dual form"
    EDITS = "edits of a model"
    WARM_START = "warm starts"
    SIMPLEX = "the simplex method"
    RANGING = "ranging"
    COMPENSATED = "compensated sums"
    RAYS = "the check of a ray"
    CLASSIC = "the classic variant"
    CUDA_HOST = "the host's part of the CUDA back end"
    TRANSPORT = "the transportation solver"
    LASSO = "coordinate descent"


# Nearly every solve needs all of these, so they are compiled side by side when it needs the first.
EVERY_SOLVE = {
    Unit.PRESOLVE,
    Unit.SETUP,
    Unit.ITERATION,
    Unit.CHOLESKY,
    Unit.VERIFICATION,
}
