"""LPs per second on a folder's small problems with perturbed costs, beside HiGHS, as Markdown.

The first batch takes the problems in turn, and the peers start cold. The second is made from the
problem of median size, so that HiGHS's simplex can start hot. Exits with 1 unless every answer of
fdipa's was verified.
"""

import argparse
import sys
from itertools import islice
from pathlib import Path

from tqdm import tqdm

import fdipa_gpu as fd
from bench.common.arguments import DEFAULT_TIME_LIMIT, positive_count
from bench.common.cases import find_cases
from bench.common.markdown import table
from fdipa_gpu.benchmark.batches import Batch, perturbed
from fdipa_gpu.benchmark.machine import summarise_machine
from fdipa_gpu.benchmark.names import HOT
from fdipa_gpu.benchmark.peers import choose_peers
from fdipa_gpu.benchmark.results import Record, Row, Table
from fdipa_gpu.benchmark.solvers import OURS
from fdipa_gpu.benchmark.tables import HEADING, cells
from fdipa_gpu.benchmark.throughput import entries_for, measure, warm_up
from fdipa_gpu.benchmark.worker_pool import WorkerPool
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.io.common.files import check_writable

PERTURBATION = 0.01
SEED = 0
WORKERS = (1, 2)
COLD_PEERS = ["simplex", "ipx", "hipo"]


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    try:
        if args.output:
            check_writable(args.output)
        choose_peers(args.peers)
        small = small_problems(args.folder, args.nonzeros)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    median = sorted(small, key=lambda name: small[name].A.nnz)[len(small) // 2]
    rule = f"{len(small)} problems of at most {args.nonzeros:,} nonzeros"
    batches = [(rule, list(small.values()), args.peers), (median, [small[median]], [HOT])]
    record = Record({name: vars(args)[name] for name in ("count", "nonzeros", "repeats", "peers")})
    try:
        warm_up(["auto"], ["auto"])
        with WorkerPool() as pool:
            for name, problems, peers in batches:
                copies = list(islice(perturbed(problems, PERTURBATION, SEED), args.count))
                batch = Batch(f"{name}, costs ±{PERTURBATION:.0%}", copies)
                entries = entries_for(batch, WORKERS, peers)
                runs = measure(record, batch, entries, pool, args.repeats, DEFAULT_TIME_LIMIT)
                for _ in tqdm(runs, name, args.repeats * len(entries), leave=False, disable=None):
                    if args.output:
                        record.save(args.output)
        record.complete = True
    except KeyboardInterrupt:
        print("interrupted: the figures are from the runs that had finished", file=sys.stderr)
    if args.output:
        record.save(args.output)
    print(summarise_machine(record.machine), *map(_markdown, record.batches), sep="\n\n")
    return int(not record.all_ours_verified()) if record.complete else ExitCode.INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m bench.lp.throughput", description=__doc__)
    parser.add_argument("folder", type=Path, help="MPS files")
    for flag, default, text in (
        ("--count", 1000, "LPs in each batch"),
        ("--nonzeros", 10_000, "the most that a small problem has"),
        ("--repeats", 1, "runs of each batch by each solver"),
    ):
        text += "; default: %(default)s"
        parser.add_argument(flag, type=positive_count, default=default, help=text)
    parser.add_argument("--peers", nargs="+", choices=COLD_PEERS, default=COLD_PEERS)
    parser.add_argument("--output", type=Path, help="a file for the JSON record")
    return parser


def small_problems(folder: Path, nonzeros: int) -> dict[str, fd.Problem]:
    problems = ((case.name, fd.read(case.path, relax=True)) for case in find_cases(folder))
    small = {name: problem for name, problem in problems if problem.A.nnz <= nonzeros}
    if not small:
        raise ValueError(f"{folder} has no problem of at most {nonzeros:,} nonzeros")
    return small


def _markdown(results: Table) -> str:
    ours = {row.entry.workers: row.rate() for row in results.rows if row.entry.solver == OURS}
    peers = [row for row in results.rows if row.entry.solver != OURS and row.rate()]
    remarks = []
    for workers, rate in ours.items():
        if rivals := [row for row in peers if row.entry.workers == workers]:
            best = max(rivals, key=Row.rate)
            remarks.append(
                f"- With {workers} worker{'s' * (workers != 1)}, fdipa solves "
                f"{rate / best.rate():.2f} times the LPs per second of the fastest peer "
                f"({best.entry.label()})."
            )
    if ours.get(1) and 2 in ours:
        remarks.append(f"- Two workers give fdipa {ours[2] / ours[1]:.2f} times the rate of one.")
    return "\n\n".join(
        [results.title, table(HEADING, map(cells, results.rows)), "\n".join(remarks)]
    )


if __name__ == "__main__":
    sys.exit(main())
