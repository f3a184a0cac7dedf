"""Many LPs at once. docs/lp/batches.md is the manual.

`api` checks the arguments and `feed` fills a pool, of threads or behind an executor. Either kind
hands tasks to a `job`, which turns every item into a solution, whatever goes wrong with it.
"""

from fdipa_gpu.lp.batch.api import solve_batch, solve_stream

__all__ = ["solve_batch", "solve_stream"]
