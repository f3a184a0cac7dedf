import csv

import pytest

import fdipa_gpu as fd
from reference import assert_solved, assert_vertex

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # about the files' oddities
QUICK = 3000  # rows; larger problems run once only


def solve_all(folder, subtests, wanted, check=assert_solved, **options):
    with open(folder / "expected.csv", newline="") as table:
        rows = list(csv.DictReader(table))
    assert rows
    for row in rows:
        problem = fd.read(folder / row["file"])
        if wanted(problem):
            with subtests.test(row["file"]):
                objective = float(row["objective"]) if row["objective"] else None
                solution = fd.solve(problem, **options)
                # These are infeasible by less than the tolerance.
                if "inconsistent" in solution.message or solution.status != row["status"]:
                    assert row["file"].startswith(("cplex2", "crossed-point", "float32"))
                    assert fd.check_solution(problem, solution).verified == "optimal"
                    assert objective is None or solution.objective == pytest.approx(objective)
                else:
                    check(problem, solution, row["status"], objective)


@pytest.mark.parametrize("name", ["netlib", "infeasible"])
def test_default_settings(data, name, subtests):
    solve_all(data / "lp" / name, subtests, lambda problem: True)


@pytest.mark.parametrize("name", ["netlib", "infeasible"])
def test_without_presolve(data, name, subtests):
    solve_all(
        data / "lp" / name, subtests, lambda problem: problem.shape[0] <= QUICK, presolve=False
    )


@pytest.mark.parametrize("name", ["netlib", "infeasible"])
@pytest.mark.parametrize("options", [{"vertex": True}, {"method": "simplex"}], ids=str)
def test_vertices(data, name, options, subtests):
    folder = data / "lp" / name
    solve_all(folder, subtests, lambda problem: problem.shape[0] <= 2000, assert_vertex, **options)


@pytest.mark.parametrize("presolve", [True, False])
def test_hard_lps(data, presolve, subtests):
    solve_all(data / "lp" / "hard", subtests, lambda problem: True, presolve=presolve)


@pytest.mark.parametrize("name", ["afiro", "adlittle", "sc50a", "sctap1", "stocfor1"])
def test_classic(data, name):
    problem = fd.read(data / "lp" / "netlib" / f"{name}.mps.gz")
    solution = fd.solve(problem, variant="classic")
    assert_solved(problem, solution, "optimal", fd.solve(problem).objective)


def test_dense_columns_beside_a_singular_sparse_part(data):
    problem = fd.read(data / "lp" / "large" / "jendrec1.mps.gz")
    assert_solved(problem, fd.solve(problem, max_iter=40), "optimal", 7028.4605113)


def test_unbounded_with_variables_of_very_different_sizes(data):
    problem = fd.read(data / "lp" / "formats" / "highs" / "gas11.mps")
    assert_solved(problem, fd.solve(problem), "unbounded")


def test_an_optimum_far_beyond_the_first_artificial_bounds_needs_no_retry(data):
    phases, problem = set(), fd.read(data / "lp" / "netlib" / "greenbea.mps.gz")
    solution = fd.solve(problem, callback=lambda state: phases.add(state.phase))
    assert_solved(problem, solution, "optimal", -72555248.12984599)
    assert phases == {"main"}
