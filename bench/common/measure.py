"""One problem, timed and graded under each solver."""

from collections.abc import Mapping
from dataclasses import dataclass

import fdipa_gpu as fd
from bench.common.cases import Case
from fdipa_gpu.benchmark.checks import optimality_errors
from fdipa_gpu.benchmark.grading import Grade, Truth, grade, objective_of
from fdipa_gpu.benchmark.solvers import Answer, Limits, Solver, attempt

REPEAT_SECONDS = 1.0  # runs that have taken this long in all are not repeated


@dataclass(frozen=True)
class Result:
    grade: Grade
    reason: str
    status: str
    seconds: float
    iterations: int
    objective: float | None


@dataclass(frozen=True)
class Row:
    name: str
    rows: int
    columns: int
    nonzeros: int
    results: dict[str, Result]


def measure(
    case: Case, problem: fd.Problem, solvers: Mapping[str, Solver], limits: Limits, repeats: int
) -> Row:
    answers = {name: _fastest(solver, problem, limits, repeats) for name, solver in solvers.items()}
    truth = case.truth or _proved(problem, answers)
    results = {}
    for name, answer in answers.items():
        graded, reason = grade(problem, answer, truth)
        if answer.seconds > limits.seconds:  # solvers look at the clock only now and then
            graded, reason = Grade.TIMED_OUT, ""
        value = objective_of(problem, answer)
        status = answer.status + " (hedged)" * answer.hedged
        results[name] = Result(graded, reason, status, answer.seconds, answer.iterations, value)
    return Row(case.name, *problem.shape, problem.A.nnz, results)


def _fastest(solver: Solver, problem: fd.Problem, limits: Limits, repeats: int) -> Answer:
    answers: list[Answer] = []
    while len(answers) < repeats and sum(answer.seconds for answer in answers) < REPEAT_SECONDS:
        answers.append(attempt(solver, problem, limits))
    return min(answers, key=lambda answer: answer.seconds)


def _proved(problem: fd.Problem, answers: Mapping[str, Answer]) -> Truth | None:
    """What the verified answers show, from the one nearest to feasibility and optimality."""
    verified = [one for one in answers.values() if grade(problem, one, None)[0] == Grade.VERIFIED]
    if not verified:
        return None
    best = min(verified, key=lambda answer: _inexactness(problem, answer))
    return Truth(best.status, objective_of(problem, best))


def _inexactness(problem: fd.Problem, answer: Answer) -> float:
    if answer.status != "optimal" or answer.x is None or answer.row_duals is None:
        return 0.0
    return max(optimality_errors(problem, answer.x, answer.row_duals))
