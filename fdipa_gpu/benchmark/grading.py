"""Grades an answer by one standard for every solver, and decides which count towards a rate."""

import hashlib
from enum import StrEnum
from typing import NamedTuple

from fdipa_gpu import Problem
from fdipa_gpu.benchmark import checks
from fdipa_gpu.benchmark.solvers import NO_OPTIMUM, Answer

OBJECTIVE_TOL = 1e-7  # against a known optimum
ROUGH_TOL = 1e-4  # an objective within this is put down to looser stopping rules, not to a fault


class Truth(NamedTuple):
    """A problem's known status, and its optimal value if that is known."""

    status: str
    objective: float | None = None


class Grade(StrEnum):
    VERIFIED = "verified"
    UNPROVEN = "unproven"  # not contradicted, but too inexact or without a certificate
    WRONG = "wrong"
    TIMED_OUT = "timed out"
    FAILED = "failed"  # the solver gave up


AGREED = "agreed"  # see `BatchGrader`
COUNTED = (Grade.VERIFIED, AGREED)


def relative_error(value: float, exact: float) -> float:
    return abs(value - exact) / (1 + abs(exact))


def objective_of(problem: Problem, answer: Answer) -> float | None:
    """The value of the answer's point, whatever objective the solver reports."""
    if answer.x is None or answer.status in ("infeasible", "unbounded", NO_OPTIMUM):
        return None
    return float(problem.c @ answer.x + problem.offset)


def grade(problem: Problem, answer: Answer, truth: Truth | None) -> tuple[Grade, str]:
    """The grade, and the reason if it is not VERIFIED."""
    if answer.status == "time_limit":
        return Grade.TIMED_OUT, ""
    if answer.status not in ("optimal", "infeasible", "unbounded", NO_OPTIMUM):
        return Grade.FAILED, answer.status
    if truth and (contradiction := _contradiction(problem, answer, truth)):
        if answer.hedged:
            return Grade.FAILED, "stopped short of its own tolerances"
        return Grade.WRONG, contradiction
    if shortfall := _shortfall(problem, answer, truth):
        return Grade.UNPROVEN, shortfall
    return Grade.VERIFIED, ""


def _objective_error(problem: Problem, answer: Answer, truth: Truth | None) -> float:
    value = objective_of(problem, answer)
    if truth is None or truth.objective is None or value is None:
        return 0.0
    return relative_error(value, truth.objective)


def _contradiction(problem: Problem, answer: Answer, truth: Truth) -> str:
    meant = ("infeasible", "unbounded") if answer.status == NO_OPTIMUM else (answer.status,)
    if truth.status not in meant:
        return f"says {answer.status}, but it is {truth.status}"
    error = _objective_error(problem, answer, truth)
    return "" if error <= ROUGH_TOL else f"objective off by {error:.0e}"


def _shortfall(problem: Problem, answer: Answer, truth: Truth | None) -> str:
    if answer.status == NO_OPTIMUM:
        return f"says only {NO_OPTIMUM}"
    if answer.status == "optimal":
        if answer.x is None or answer.row_duals is None:
            return "no point with duals"
        errors = checks.optimality_errors(problem, answer.x, answer.row_duals)
        if not all(error <= checks.PROMISE for error in errors):
            return "primal {:.0e}, dual {:.0e}, gap {:.0e}".format(*errors)
        error = _objective_error(problem, answer, truth)
        return answer.basis_fault if error <= OBJECTIVE_TOL else f"objective off by {error:.0e}"
    if answer.status == "infeasible":
        proved = checks.proves_infeasible(problem, answer.ray)
    else:
        proved = checks.proves_unbounded(problem, answer.x, answer.ray)
    return "" if proved else "no ray" if answer.ray is None else "the ray fails its check"


class BatchGrader:
    """Grades the answers to one batch.

    The checks are those that fdipa stops on, and a peer stops on its own. So a peer's answer
    that misses them still counts, as AGREED, if it is close to an answer that was verified.
    """

    def __init__(self, problems: list[Problem]) -> None:
        self._problems = problems
        self._truths: dict[int, Truth] = {}
        self._grades: dict[tuple[int, bytes], Grade] = {}  # a check can cost more than a solve

    def outcome(self, index: int, answer: Answer, *, is_peer: bool) -> str:
        """A `Grade`, or AGREED."""
        problem, key = self._problems[index], (index, _digest(answer))
        if key not in self._grades:
            self._grades[key] = grade(problem, answer, None)[0]
        if self._grades[key] == Grade.VERIFIED:
            self._truths.setdefault(index, Truth(answer.status, objective_of(problem, answer)))
        if self._grades[key] != Grade.UNPROVEN or index not in self._truths:
            return self._grades[key]
        compared = grade(problem, answer, self._truths[index])[0]
        if compared == Grade.UNPROVEN and is_peer and _is_roughly_feasible(problem, answer):
            return AGREED
        return compared


def _is_roughly_feasible(problem: Problem, answer: Answer) -> bool:
    if answer.status != "optimal":
        return True
    return answer.x is not None and checks.primal_error(problem, answer.x) <= ROUGH_TOL


def _digest(answer: Answer) -> bytes:
    digest = hashlib.sha256(answer.status.encode())
    for vector in (answer.x, answer.row_duals, answer.ray):
        digest.update(b"none" if vector is None else vector.tobytes())
    return digest.digest()
