"""When to use PCG, and how much fill its incomplete factor gets. Every device follows this."""

from fdipa_kernels.jit import kernel

# `auto` takes PCG where an iteration with the complete factor needs this many flops, both in all
# and for each nonzero of A. Below that, a few hundred CG steps would cost more.
PCG_WORK, PCG_WORK_PER_ENTRY = 1e10, 1e5

# A factor for PCG holds at most the larger of these numbers of entries; on the CPU, of 12 bytes.
MIN_CAP, CAP_PER_ENTRY = 50_000_000, 20

FIRST_DROP = 0.1  # of the geometric mean of an entry's two pivots
DROP_FACTOR = 0.1
FACTOR_GROWTH = 6.0  # what such a step is expected to multiply the work of factoring by
LAST_DROP = 1e-10
SLOW_STEPS = 60  # a solve that needs more gets the next factor more fill
CHEAP_STEPS = 15  # so does this, while the factor is smaller than A and fill costs next to nothing
STALLED_STEPS = 150  # a solve that needs more gets it at once
MAX_CG_STEPS = 3000  # once the fill can grow no more
NEARLY_COMPLETE = 0.6  # from this share of the fill on, growth goes straight to the complete factor
LOOSENESS = 100.0  # CG pays for every digit, so it is held to this times a direct solve's accuracy


def entry_cap(nonzeros: int) -> int:
    """The most entries of a factor for PCG, for a matrix A with this many nonzeros."""
    return max(MIN_CAP, CAP_PER_ENTRY * nonzeros)


def prefers_pcg(work: float, nonzeros: int) -> bool:
    """`work` is that predicted for an iteration with the complete factor."""
    return work > max(PCG_WORK, PCG_WORK_PER_ENTRY * nonzeros)


def work_budget(work: float, forced: bool) -> float:
    """The flops of one iteration with PCG beyond which the complete factor takes over.

    Under `auto` that is as soon as it looks cheaper, so a wrong first choice costs little.
    """
    return 4 * work + 1e9 if forced else work / 2


@kernel
def is_slow(steps: int, entries: int, nonzeros: int) -> bool:
    """Whether a solve of this many steps, with a factor of these entries, calls for more fill."""
    return steps > (CHEAP_STEPS if entries < nonzeros else SLOW_STEPS)


@kernel
def next_drop(drop: float, share: float) -> float:
    """The drop tolerance after a slow solve with this share of the fill; 0 means complete."""
    return 0.0 if share >= NEARLY_COMPLETE or drop <= LAST_DROP else drop * DROP_FACTOR
