"""The tuning constants of FDIPA-LP, for every device. docs/internals/method.md gives the method."""

TINY = 1e-100  # keeps a divisor from zero

# The search direction
XI = 0.3  # the share of d_alpha's dual ascent that the deflected direction must keep
SECOND_ORDER_POWER = 0.2  # of d_alpha's step lengths, which weighs Mehrotra's second-order term
# After the artificial bounds have been enlarged, the optimum is probably still far away. If mu fell
# too fast, the iterate would stick to its bounds and the steps would become tiny. So sigma keeps
# the complementarity at this share of the gap, but is not raised above the second number.
GAP_SHARE, MAX_RAISED_SIGMA = 1e-2, 0.3

# The accuracy of the linear solves, and the primal regularisation mu/scale²
SOLVE_ACCURACY, BEST_ACCURACY = 1e-5, 1e-15  # relative to the complementarity, and at most
PCG_ACCURACY = 0.02  # of the tolerance: CG is asked for no more while the gap is still open
MAX_SOLVE_ERROR = 50.0  # a d_alpha this far off that accuracy calls for more regularisation
SCALE_REDUCTION, MIN_SCALE = 100.0, 1e-5  # the second is a share of the largest variable
# On the CPU, `auto` changes to the augmented system when d_alpha misses that accuracy.
CHEAP_WORK = 1e8  # flops of an iteration, above which a needless change would cost much time
GROSS_SOLVE_ERROR = 1e3  # so d_alpha must then be this far off
CHANGE_OVER_WORK_RATIO = 10.0  # and the work may grow by no more than this
LATE_GAP = 1e4  # within this multiple of the tolerance there is no change
STUCK_ITERATIONS = 2  # after this many without progress, any miss at any gap is enough

# Gondzio's centrality correctors
CORRECTORS = 2  # in one iteration; the CPU adds one for each of the next ratios that is exceeded
CORRECTOR_COST_RATIOS = (4, 8, 16)  # the predicted work of an iteration over that of its solves
LONG_STEP = 0.95  # beyond this, no corrector is tried
TRIAL_FACTOR, TRIAL_INCREASE = 1.5, 0.1  # a corrector aims at the step factor·t + increase
BETA_MIN, BETA_MAX = 0.5, 5.0  # and at complementary products between these multiples of rho
MIN_STEP_GROWTH = 1.01  # it is kept if it multiplies the steps by this
CORRECTOR_WEIGHT = 0.5  # or else this share of it is tried, which takes no solve

# The fraction of the way to the boundary is 1 - sigma, within these limits.
SHORT_STEP = 0.7  # a direction that allows no more gets the first lower limit
SHORT_STEP_FRACTION, MIN_FRACTION, MAX_FRACTION = 0.85, 0.99, 0.9999

# Artificial (big-M) bounds. Once a variable has used the first share of its way to one, all that
# are beyond the second share get a bound that is farther away by the factor.
BIG_M_TRIGGER, BIG_M_SHARE, BIG_M_GROWTH = 0.95, 0.6, 10.0
UNBOUNDED_SIGNS = 3  # enlargements that the objective causes, before a ray is looked for
FARKAS_MARGIN = 1e4  # y is tested as a ray if it would be one with the bounds this much farther

# When a run has stalled
MAX_VARIABLE = 1e25
IMPROVEMENT, MAX_STALLED_ITERATIONS = 0.9, 12  # the factor that counts as progress; the wait for it
MIN_MU = 1e-200  # below this, products would soon underflow

# The starting point. Each shift is the largest of: a multiple of the worst violation, a share of
# the largest entry, and a constant.
PRIMAL_OVERSHOOT, DUAL_OVERSHOOT, MIN_SHIFT_SHARE, MIN_SHIFT = 1.5, 0.5, 1e-3, 1e-6
ESTIMATE_ACCURACY = 1e-2  # of the least-squares estimates
FIRST_BIG_M = 8.0  # in units of the largest variable; a larger one costs iterations
MIN_BIG_M = 1e-8  # of the real bound that it is measured from, so that rounding cannot cancel it
UPPER_MARGIN = 0.1  # the share of its range that a variable keeps from its upper bound
START_CENTRING = 0.1  # the share of the mean product that every product starts above
