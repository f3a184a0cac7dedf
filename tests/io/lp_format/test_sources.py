"""Files as other programs write them."""

import highspy
import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.io.lp_format.reader import read_lp

INF = np.inf
# One model, laid out in the manner of each solver's writer:
# maximise x + 2 y - z, with 1 <= x + y <= 5, x - z <= 2, x free, y <= 3 and z >= 0.
LAYOUTS = {
    "CPLEX": "\\ENCODING=ISO-8859-1\n\\Problem name: m\n\nMaximize\n obj: x(1)#0 + 2 y - z\n"
    "Subject To\n a:  x(1)#0 + y - Rga  = 1\n b:  x(1)#0 - z <= 2\n no: <= 3\n"
    "Bounds\n      x(1)#0 Free\n -Inf <= y <= 3\n 0 <= Rga <= 4\nEnd\n",
    "Gurobi": "\\ Model m\n\\ LP format - for model browsing.\nMaximize\n  x[a-b,-1] + 2 y\n"
    "   - z + 0 Constant\nSubject To\n a-1: x[a-b,-1] + y + Rga = 5\n 2: x[a-b,-1] - z <= 2\n"
    "Bounds\n x[a-b,-1] free\n -infinity <= y <= 3\n Rga <= 4\n Constant = 1\nEnd\n",
    "GLPK": "\\* Problem: m *\\\n\nMaximize\n obj: + x + 2 y - z\n\nSubject To\n"
    " a~1: + x + y - ~r_1 = 1\n b: + x - z <= 2\n\nBounds\n 0 <= ~r_1 <= 4\n x free\n"
    " -Inf <= y <= 3\n\nEnd\n",
    "CBC": "\\Problem name: \n\nMaximize\nobj: x + 2 y -1.00000 z\nSubject To\na:  x + y <= 5\n"
    "a_low: x + y >= 1\nb:  x - z <= 2\nBounds\n x Free\ny <= 3\n y Free\nEnd\n",
    "SCIP": "\\ SCIP STATISTICS\n\\   Problem name     : m\nMaximize\n Obj: +1 x[1] +2 y -1 z\n"
    "Subject to\n a_lhs: +1 x[1] +1 y >= +1\n a_rhs: +1 x[1] +1 y <= +5\n b: +1 x[1] -1 z <= +2\n"
    "Bounds\n x[1] free\n -inf <= y <= 3\nEnd\n",
    "Xpress": "\\Names escaped using: @\n\nMaximize\nobj: x@5B1@5D + 2 y - z\n\nSubject To\n"
    "a: x@5B1@5D + y <= 5 \n          x@5B1@5D + y >= 1 \n@_2: x@5B1@5D - z <= 2 \n\n"
    "Bounds\nx@5B1@5D free\n-inf <= y <= 3 \n\nEnd\n",
}


def assert_optimum(problem, value):
    solution = fd.solve(problem)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts_of_solvers(text):
    assert_optimum(read_lp(text.encode(), relax=False)[0], 8)


def test_highs_file(tmp_path):
    solver = highspy.Highs()
    solver.silent()
    x, y, z = (solver.addVariable(*ends) for ends in [(-INF, INF), (-INF, 3), (0, INF)])
    solver.addConstr(1 <= (x + y) <= 5)
    solver.addConstr(x - z <= 2)
    solver.setObjective(x + 2 * y - z + 10, highspy.ObjSense.kMaximize)
    solver.writeModel(str(path := tmp_path / "model.lp"))
    assert_optimum(fd.read(path), 18)


def test_pulp_file(tmp_path):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("m", pulp.LpMaximize)
    variable = getattr(model, "add_variable", pulp.LpVariable)
    x, y, z = variable("x[a-b]"), variable("end", None, 3), variable("e1", 0, cat="Integer")
    model += x + 2 * y - z
    model += x + y <= 5, "st"
    model += x - z <= 2
    model += 0 * x <= 3
    model.writeLP(str(path := tmp_path / "model.lp"))
    assert_optimum(fd.read(path, relax=True), 8)


@pytest.mark.parametrize("labels", [False, True])
def test_pyomo_file(tmp_path, labels):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x, model.end = pyomo.Var(["a-b"]), pyomo.Var(bounds=(None, 3))
    model.bin = pyomo.Var(within=pyomo.Binary)
    x, y, z = model.x["a-b"], model.end, model.bin
    model.gain = pyomo.Objective(expr=x + 2 * y - z + 10, sense=pyomo.maximize)
    model.a, model.b = pyomo.Constraint(expr=(1, x + y, 5)), pyomo.Constraint(expr=x - z <= 2)
    model.write(str(path := tmp_path / "model.lp"), io_options={"symbolic_solver_labels": labels})
    assert_optimum(fd.read(path, relax=True), 18)


@pytest.mark.parametrize("name", ["coin/block_milp.lp", "coin/exmip1.lp", "highs/2122.lp"])
def test_public_files_read_as_in_highs(data, name, assert_same, highs_reading):
    path = data / "lp/formats" / name
    assert_same(fd.read(path, relax=True), highs_reading(path))
