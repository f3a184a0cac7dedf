"""Oracle calls of the methods that certify a bound: python -m bench.nonlinear.cutting_planes"""

import argparse
from typing import Any

import fdipa_gpu as fd
from bench.common.markdown import heading_lines, line
from bench.problems.nonsmooth_functions import Function, thesis_functions
from bench.problems.nonsmooth_scalable import FAMILIES, scalable_function

SIZE, MAX_EVALS = 10, 2000
COLUMNS: dict[str, dict[str, Any]] = {
    "level": {"method": "level"},
    "cutting-plane": {"method": "cutting-plane"},
    "subgradient": {"method": "subgradient"},
    "Kelley": {"method": "cutting-plane", "query": "optimum"},
}


def cell(f: Function, options: dict[str, Any]) -> str:
    """The calls to a global certificate, or else what happened and the relative error."""
    result = fd.nonsmooth.minimize(
        f.oracle, f.x0, bounds=f.bounds, constraints=f.constraints, max_evals=MAX_EVALS, **options
    )
    if result.lower_bound > f.optimum + 1e-7 * (1 + abs(f.optimum)):
        return f"false bound ({f.error(result.fun):.0e})"
    if result.success:
        return f"{result.nfev}" + ("" if result.proved == "global" else " (local)")
    return "not convex" if "not convex" in result.message else f"({f.error(result.fun):.0e})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=list(COLUMNS)[:3])
    columns = parser.parse_args().columns
    print(heading_lines(["Function", *columns]))
    for f in [*thesis_functions().values(), *(scalable_function(k, SIZE) for k in FAMILIES)]:
        print(line([f.name, *(cell(f, COLUMNS[name]) for name in columns)]), flush=True)


if __name__ == "__main__":
    main()
