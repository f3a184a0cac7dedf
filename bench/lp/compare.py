"""Solve a folder of LPs with fdipa and its peers, verify every answer, and compare the times.

Writes a Markdown table, a JSON record and a performance profile; the first two after every problem.
Exits with 1 unless every file was read and every answer of fdipa's verified.
"""

import argparse
import sys
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

from threadpoolctl import threadpool_limits

import fdipa_gpu as fd
from bench.common.arguments import folder_parser, positive_count
from bench.common.cases import Case, find_cases
from bench.common.measure import measure
from bench.common.profiles import draw_profiles
from bench.common.record import Record, cell
from fdipa_gpu.benchmark.grading import Grade
from fdipa_gpu.benchmark.machine import describe_machine
from fdipa_gpu.benchmark.solvers import OURS, SOLVERS, Limits, is_installed
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.options import CHOICES

DEFAULT_REPEATS = 5
_HOW_TO_INSTALL = (
    "pip install -e '.[bench]' adds the peers; hipo needs highspy and highspy-extras of one version"
)
_PEERS = [name for name in SOLVERS if name != OURS]
_WITHOUT_CROSSOVER = ("clarabel",)


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    limits = Limits(args.threads, args.time_limit, args.device, args.linear_solver, args.vertex)
    try:
        cases = find_cases(args.folder, args.only)
        args.output.mkdir(parents=True, exist_ok=True)
        solvers = _choose_solvers(args.peers, limits)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    now = datetime.now(UTC)
    record = Record(
        name=args.folder.resolve().name,
        started=now.isoformat(timespec="seconds"),
        machine=describe_machine(),
        solvers=solvers,
        threads=limits.threads,
        time_limit=limits.seconds,
        repeats=args.repeats,
        planned=len(cases),
        device=limits.device,
        linear_solver=limits.linear_solver,
        vertex=limits.vertex,
    )
    stem = f"{record.name}-{now:%Y%m%d-%H%M%S}"
    try:
        with threadpool_limits(limits.threads):  # for the BLAS of the peers too
            for case in cases:
                print(f"{case.name:14} {_add(record, case, limits)}", flush=True)
                record.save(args.output, stem)
    except KeyboardInterrupt:
        _finish(record, args.output, stem)
        return ExitCode.INTERRUPTED
    _finish(record, args.output, stem)
    verified = sum(row.results[OURS].grade == Grade.VERIFIED for row in record.rows)
    return int(verified < len(cases))


def _parser() -> argparse.ArgumentParser:
    parser = folder_parser("compare", __doc__)
    parser.add_argument("--peers", nargs="*", choices=_PEERS, help="default: all installed")
    for name in ("device", "linear_solver"):
        flag = "--" + name.replace("_", "-")
        parser.add_argument(flag, choices=CHOICES[name], default="auto", help="for fdipa")
    parser.add_argument(
        "--vertex",
        action="store_true",
        help="run every interior-point method with crossover, and check fdipa's basis",
    )
    parser.add_argument(
        "--repeats",
        type=positive_count,
        default=DEFAULT_REPEATS,
        help="the most runs of a quick solve; default: %(default)s",
    )
    parser.add_argument(
        "--output",
        type=Path,
        default=Path(__file__).parents[1] / "results",
        help="a folder; default: bench/results",
    )
    return parser


def _choose_solvers(peers: list[str] | None, limits: Limits) -> list[str]:
    able = [name for name in _PEERS if not (limits.vertex and name in _WITHOUT_CROSSOVER)]
    wanted = list(dict.fromkeys([OURS, *(able if peers is None else peers)]))
    if unable := [name for name in wanted[1:] if name not in able]:
        raise ValueError(f"{', '.join(unable)} has no crossover, so it cannot run with --vertex")
    missing = [name for name in wanted if not is_installed(name, limits)]
    if missing:
        message = f"not installed: {', '.join(missing)}. {_HOW_TO_INSTALL}"
        if peers is not None:
            raise ValueError(message)
        print(message, file=sys.stderr)
    return [name for name in wanted if name not in missing]


def _add(record: Record, case: Case, limits: Limits) -> str:
    """Measure one case into the record, and describe how it went."""
    try:
        problem = fd.read(case.path, relax=True)
    except (ValueError, OSError) as error:
        record.unreadable[case.name] = str(error)
        return f"not read: {error}"
    solvers = {name: SOLVERS[name] for name in record.solvers}
    row = measure(case, problem, solvers, limits, record.repeats)
    record.rows.append(row)
    return "  ".join(f"{name} {cell(result):13}" for name, result in row.results.items())


def _finish(record: Record, folder: Path, stem: str) -> None:
    record.save(folder, stem)
    if not find_spec("matplotlib"):
        print("no performance profile: matplotlib is not installed", file=sys.stderr)
    elif record.rows:
        draw_profiles(record.rows, record.title(), folder / f"{stem}.png")
    print(f"\n{record.title()}\n\n{record.summary()}\n\nWrote {folder / stem}.*")


if __name__ == "__main__":
    sys.exit(main())
