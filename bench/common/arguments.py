"""The command-line arguments that the scripts share."""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path

import fdipa_gpu as fd
from bench.common.cases import find_cases

DEFAULT_TIME_LIMIT = 120.0


def positive_count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite time above 0")
    return float(text)


def limits_parser(name: str, description: str | None) -> argparse.ArgumentParser:
    """A parser for the script `bench.lp.NAME`, with the threads and the time limit of a solve."""
    parser = argparse.ArgumentParser(prog=f"python -m bench.lp.{name}", description=description)
    parser.add_argument("--threads", type=positive_count, default=1, help="default: %(default)s")
    text = "seconds for one solve; default: %(default)g"
    parser.add_argument("--time-limit", type=seconds, default=DEFAULT_TIME_LIMIT, help=text)
    return parser


def folder_parser(name: str, description: str | None) -> argparse.ArgumentParser:
    """The same, for a script that solves the problems in a folder."""
    parser = limits_parser(name, description)
    parser.add_argument("folder", type=Path, help="MPS files, and their expected.csv")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="problems, such as afiro")
    return parser


def folder_problems(
    parser: argparse.ArgumentParser, args: argparse.Namespace
) -> Iterator[tuple[str, fd.Problem]]:
    """The problems that a `folder_parser` was given, by name, read one at a time."""
    try:
        for case in find_cases(args.folder, args.only):
            yield case.name, fd.read(case.path, relax=True)
    except (ValueError, OSError) as error:
        parser.error(str(error))
