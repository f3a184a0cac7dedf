"""The tuning constants of the simplex method. All sizes are those of the scaled LP."""

# Tolerances
TOLERANCE = 1e-9  # of bounds and reduced costs, where the largest value or cost is 1 or more
FAR_BOUND = 1e8  # unscaled. Such a value brings rounding errors as large as the tolerances
MIN_PIVOT = 1e-9  # smaller entries do not limit a step
SMALL_PIVOT = 1e-7  # a smaller one is taken only from a fresh factor
PIVOT_MISMATCH = 1e-8  # between its value in the row and in the column; more calls for a new factor
PIVOT_SHARE = 0.1  # of the largest passed pivot: bound flips are given up to get one this large

# In extended precision. A smaller pivot is the rounding of the LP's own data.
PRECISE_PIVOT, PRECISE_SINGULAR, PRECISE_COST = 1e-15, 1e-19, 1e-20
REFINED_ERROR, MAX_REFINED_ERROR = 1e-31, 1e-14  # relative: what refinement aims at, and needs
CONTRACTION = 0.5  # it ends when a correction is more than this share of the last
ERROR_MARGIN = 100.0  # a value within this multiple of its solve's error counts as zero

# The factor
THRESHOLD, SAFE_THRESHOLD = 0.1, 0.7  # the second holds once a solve has met trouble
ROUNDING = 1e-14  # a smaller entry of the factor, or share of a solve's result, is dropped
SINGULAR = 1e-10  # a column with no larger entry left depends on the others
CROSSOVER_SINGULAR = 1e-3  # the same for crossover's first basis, which has columns to spare

# Pricing
MIN_WEIGHT = 1e-4  # a smaller updated steepest-edge weight is taken as lost to cancellation
WEIGHT_ERROR = 4.0  # a weight that was too small by this factor leads to a new choice
MIN_PRICED, PRICED_SHARE = 300, 0.1  # candidates at a time; the second is of a pivot's mean work
SPARSE_ROW = 0.25  # products for each column, up to which the pivot row is found without a scan

# A feasible basis gets the dual method if more flips than both of these make it dual feasible.
MIN_FLIPS, FLIPS_PER_ROW = 20, 0.5

# Degeneracy
MAX_DEGENERATE = 20  # pivots in a row without progress, before costs or bounds are perturbed
PERTURBATION = 5e-7  # relative; each further round takes a tenth of the last one's

# A round is a run of the dual or the primal method, which removes what the last one left.
STRICT_ROUNDS, MAX_ROUNDS = 5, 12  # after the first number, each round triples the tolerances
MAX_REPAIRS = 50  # of a singular basis
MAX_PIVOTS_PER_VARIABLE = 200
REFINED_PIVOTS = 50  # after this many, the answer gets a step of iterative refinement

# Crossover
MIN_RATIO = 1.0  # of a primal slack to its dual one, for a place in the first basis
