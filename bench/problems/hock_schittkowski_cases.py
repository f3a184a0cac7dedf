"""The formulas of Hock and Schittkowski's problems. Variables a, b, c, … are their x₁, x₂, x₃, …"""

from typing import Any

import numpy as np
from numpy import cos, exp, inf, log, pi, sin, sqrt
from scipy.optimize import LinearConstraint as Rows

from bench.problems.hock_schittkowski import Case

R2, R3 = sqrt(2), sqrt(3)


def rosenbrock(a: Any, b: Any) -> Any:
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2


def equal(A: Any, b: Any) -> Rows:
    return Rows(A, b, b)


def f46(a: Any, b: Any, c: Any, d: Any, e: Any) -> Any:
    return (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6


def f51(a: Any, b: Any, c: Any, d: Any, e: Any) -> Any:
    return (a - b) ** 2 + (b + c - 2) ** 2 + (d - 1) ** 2 + (e - 1) ** 2


def g34(a: Any, b: Any, c: Any) -> Any:
    return b - exp(a), c - exp(b)


def h78(a: Any, b: Any, c: Any, d: Any, e: Any) -> Any:
    return a**2 + b**2 + c**2 + d**2 + e**2 - 10, b * c - 5 * d * e, a**3 + b**3 + 1


def hs74(limit: float, optimum: float) -> Case:
    return Case(
        lambda a, b, c, d: 3 * a + 1e-6 * a**3 + 2 * b + 2e-6 / 3 * b**3, [0] * 4, optimum,
        eq=lambda a, b, c, d: (
            1000 * (sin(-c - 0.25) + sin(-d - 0.25)) + 894.8 - a,
            1000 * (sin(c - 0.25) + sin(c - d - 0.25)) + 894.8 - b,
            1000 * (sin(d - 0.25) + sin(d - c - 0.25)) + 1294.8),
        linear=Rows([[0, 0, -1, 1]], -limit, limit),
        lower=[0, 0, -limit, -limit], upper=[1200, 1200, limit, limit],
    )  # fmt: skip


def f93(x: Any, p: Any, q: Any, r: Any, s: Any) -> Any:
    a, b, c, d, e, f = x
    return a * d * (a + b + c) * (p + r * e**2) + b * c * (a + 1.57 * b + d) * (q + s * f**2)


def f104(*x: Any) -> Any:
    return 0.4 * (x[0] / x[6]) ** 0.67 + 0.4 * (x[1] / x[7]) ** 0.67 + 10 - x[0] - x[1]


def mixture(x: Any) -> Any:
    return x @ (ENERGIES + log(x / x.sum()))


ENERGIES = -np.array([6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179])
ATOMS = np.array(
    [[1, 2, 2, 0, 0, 1, 0, 0, 0, 1], [0, 0, 0, 1, 2, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 0, 1, 1, 2, 1]]
)
A51 = [[1, 3, 0, 0, 0], [0, 0, 1, 1, -2], [0, 1, 0, 0, -1]]
A118 = np.vstack([np.eye(12, 15, 3) - np.eye(12, 15), np.kron(np.eye(5), np.ones(3))])

# fmt: off
CASES = {
    1: Case(rosenbrock, [-2, 1], 0, lower=[-inf, -1.5]),
    2: Case(rosenbrock, [-2, 1], 0.0504261879, lower=[-inf, 1.5], others=[4.9412293]),
    3: Case(lambda a, b: b + 1e-5 * (b - a) ** 2, [10, 1], 0, lower=[-inf, 0]),
    4: Case(lambda a, b: (a + 1) ** 3 / 3 + b, [1.125, 0.125], 8 / 3, lower=[1, 0]),
    5: Case(lambda a, b: sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1, [0, 0],
            -R3 / 2 - pi / 3, lower=[-1.5, -3], upper=[4, 3]),
    6: Case(lambda a, b: (1 - a) ** 2, [-1.2, 1], 0, eq=lambda a, b: 10 * (b - a**2)),
    7: Case(lambda a, b: log(1 + a**2) - b, [2, 2], -R3,
            eq=lambda a, b: (1 + a**2) ** 2 + b**2 - 4),
    8: Case(lambda a, b: 0 * a - 1, [2, 1], -1, eq=lambda a, b: (a**2 + b**2 - 25, a * b - 9)),
    9: Case(lambda a, b: sin(pi * a / 12) * cos(pi * b / 16), [0, 0], -0.5,
            linear=equal([[4, -3]], 0)),
    10: Case(lambda a, b: a - b, [-10, 10], -1, lambda a, b: 1 - 3 * a**2 + 2 * a * b - b**2),
    11: Case(lambda a, b: (a - 5) ** 2 + b**2 - 25, [4.9, 0.1], -8.498464223,
             lambda a, b: b - a**2),
    12: Case(lambda a, b: a**2 / 2 + b**2 - a * b - 7 * a - 7 * b, [0, 0], -30,
             lambda a, b: 25 - 4 * a**2 - b**2),
    13: Case(lambda a, b: (a - 2) ** 2 + b**2, [-2, -2], 1, lambda a, b: (1 - a) ** 3 - b, lower=0),
    14: Case(lambda a, b: (a - 2) ** 2 + (b - 1) ** 2, [2, 2], 9 - 2.875 * sqrt(7),
             lambda a, b: 1 - a**2 / 4 - b**2, linear=equal([[1, -2]], -1)),
    15: Case(rosenbrock, [-2, 1], 306.5, lambda a, b: (a * b - 1, a + b**2), upper=[0.5, inf],
             others=[360.379767]),
    16: Case(rosenbrock, [-2, 1], 0.25, lambda a, b: (a + b**2, a**2 + b),
             lower=[-0.5, -inf], upper=[0.5, 1], others=[23.1446609]),
    17: Case(rosenbrock, [-2, 1], 1, lambda a, b: (b**2 - a, a**2 - b),
             lower=[-0.5, -inf], upper=[0.5, 1]),
    18: Case(lambda a, b: a**2 / 100 + b**2, [2, 2], 5,
             lambda a, b: (a * b - 25, a**2 + b**2 - 25), lower=[2, 0], upper=50),
    19: Case(lambda a, b: (a - 10) ** 3 + (b - 20) ** 3, [20.1, 5.84], -6961.813876,
             lambda a, b: ((a - 5) ** 2 + (b - 5) ** 2 - 100, 82.81 - (b - 5) ** 2 - (a - 6) ** 2),
             lower=[13, 0], upper=100),
    20: Case(rosenbrock, [-2, 1], 81.5 - 25 * R3,
             lambda a, b: (a + b**2, a**2 + b, a**2 + b**2 - 1),
             lower=[-0.5, -inf], upper=[0.5, inf], others=[83.5 - 25 * R3]),
    21: Case(lambda a, b: a**2 / 100 + b**2 - 100, [-1, -1], -99.96, linear=Rows([[10, -1]], 10),
             lower=[2, -50], upper=50),
    22: Case(lambda a, b: (a - 2) ** 2 + (b - 1) ** 2, [2, 2], 1, lambda a, b: b - a**2,
             linear=Rows([[1, 1]], ub=2)),
    23: Case(lambda a, b: a**2 + b**2, [3, 1], 2,
             lambda a, b: (a + b - 1, a**2 + b**2 - 1, 9 * a**2 + b**2 - 9, a**2 - b, b**2 - a),
             lower=-50, upper=50),
    24: Case(lambda a, b: ((a - 3) ** 2 - 9) * b**3 / (27 * R3), [1, 0.5], -1,
             linear=Rows([[1 / R3, -1], [1, R3]], 0, [inf, 6]), lower=0),
    26: Case(lambda a, b, c: (a - b) ** 2 + (b - c) ** 4, [-2.6, 2, 2], 0,
             eq=lambda a, b, c: (1 + b**2) * a + c**4 - 3),
    27: Case(lambda a, b, c: (a - 1) ** 2 / 100 + (b - a**2) ** 2, [2, 2, 2], 0.04,
             eq=lambda a, b, c: a + c**2 + 1),
    28: Case(lambda a, b, c: (a + b) ** 2 + (b + c) ** 2, [-4, 1, 1], 0,
             linear=equal([[1, 2, 3]], 1)),
    29: Case(lambda a, b, c: -a * b * c, [1, 1, 1], -16 * R2,
             lambda a, b, c: 48 - a**2 - 2 * b**2 - 4 * c**2),
    30: Case(lambda a, b, c: a**2 + b**2 + c**2, [1, 1, 1], 1, lambda a, b, c: a**2 + b**2 - 1,
             lower=[1, -10, -10], upper=10),
    31: Case(lambda a, b, c: 9 * a**2 + b**2 + 9 * c**2, [1, 1, 1], 6, lambda a, b, c: a * b - 1,
             lower=[-10, 1, -10], upper=[10, 10, 1]),
    32: Case(lambda a, b, c: (a + 3 * b + c) ** 2 + 4 * (a - b) ** 2, [0.1, 0.7, 0.2], 1,
             lambda a, b, c: 6 * b + 4 * c - a**3 - 3, linear=equal([[1, 1, 1]], 1), lower=0),
    33: Case(lambda a, b, c: (a - 1) * (a - 2) * (a - 3) + c, [0, 0, 3], R2 - 6,
             lambda a, b, c: (c**2 - a**2 - b**2, a**2 + b**2 + c**2 - 4),
             lower=0, upper=[inf, inf, 5]),
    34: Case(lambda a, b, c: -a, [0, 1.05, 2.9], -log(log(10)), g34, lower=0, upper=[100, 100, 10]),
    35: Case(lambda a, b, c: 9 - 8 * a - 6 * b - 4 * c + 2 * a * (a + b + c) + 2 * b**2 + c**2,
             [0.5] * 3, 1 / 9, linear=Rows([[1, 1, 2]], ub=3), lower=0),
    36: Case(lambda a, b, c: -a * b * c, [10] * 3, -3300, linear=Rows([[1, 2, 2]], ub=72),
             lower=0, upper=[20, 11, 42]),
    37: Case(lambda a, b, c: -a * b * c, [10] * 3, -3456, linear=Rows([[1, 2, 2]], 0, 72),
             lower=0, upper=42),
    38: Case(lambda a, b, c, d: rosenbrock(a, b) + 90 * (d - c**2) ** 2 + (1 - c) ** 2
             + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1),
             [-3, -1, -3, -1], 0, lower=-10, upper=10),
    39: Case(lambda a, b, c, d: -a, [2] * 4, -1,
             eq=lambda a, b, c, d: (b - a**3 - c**2, a**2 - b - d**2)),
    40: Case(lambda a, b, c, d: -a * b * c * d, [0.8] * 4, -0.25,
             eq=lambda a, b, c, d: (a**3 + b**2 - 1, a**2 * d - c, d**2 - b)),
    41: Case(lambda a, b, c, d: 2 - a * b * c, [2] * 4, 52 / 27, linear=equal([[1, 2, 2, -1]], 0),
             lower=0, upper=[1, 1, 1, 2]),
    42: Case(lambda a, b, c, d: (a - 1) ** 2 + (b - 2) ** 2 + (c - 3) ** 2 + (d - 4) ** 2, [1] * 4,
             28 - 10 * R2, eq=lambda a, b, c, d: (a - 2, c**2 + d**2 - 2)),
    43: Case(lambda a, b, c, d: a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d,
             [0] * 4, -44, lambda a, b, c, d: (
                 8 - a**2 - b**2 - c**2 - d**2 - a + b - c + d,
                 10 - a**2 - 2 * b**2 - c**2 - 2 * d**2 + a + d,
                 5 - 2 * a**2 - b**2 - c**2 - 2 * a + b + d)),
    44: Case(lambda a, b, c, d: a - b - c - a * c + a * d + b * c - b * d, [0] * 4, -15,
             linear=Rows([[1, 2, 0, 0], [4, 1, 0, 0], [3, 4, 0, 0], [0, 0, 2, 1], [0, 0, 1, 2],
                          [0, 0, 1, 1]], ub=[8, 12, 12, 8, 8, 5]), lower=0, others=[-13]),
    45: Case(lambda *x: 2 - np.prod(x) / 120, [2] * 5, 1, lower=0, upper=[1, 2, 3, 4, 5]),
    46: Case(f46, [R2 / 2, 1.75, 0.5, 2, 2], 0,
             eq=lambda a, b, c, d, e: (a**2 * d + sin(d - e) - 1, b + c**4 * d**2 - 2)),
    47: Case(lambda a, b, c, d, e: (a - b) ** 2 + (b - c) ** 3 + (c - d) ** 4 + (d - e) ** 4,
             [2, R2, -1, 2 - R2, 0.5], 0, others=[-0.0267141827],
             eq=lambda a, b, c, d, e: (a + b**2 + c**3 - 3, b - c**2 + d - 1, a * e - 1)),
    48: Case(lambda a, b, c, d, e: (a - 1) ** 2 + (b - c) ** 2 + (d - e) ** 2, [3, 5, -3, 2, -2], 0,
             linear=equal([[1, 1, 1, 1, 1], [0, 0, 1, -2, -2]], [5, -3])),
    49: Case(f46, [10, 7, 2, -3, 0.8], 0, linear=equal([[1, 1, 1, 4, 0], [0, 0, 1, 0, 5]], [7, 6])),
    50: Case(lambda a, b, c, d, e: (a - b) ** 2 + (b - c) ** 2 + (c - d) ** 4 + (d - e) ** 2,
             [35, -31, 11, 5, -5], 0,
             linear=equal([[1, 2, 3, 0, 0], [0, 1, 2, 3, 0], [0, 0, 1, 2, 3]], 6)),
    51: Case(f51, [2.5, 0.5, 2, -1, 0.5], 0, linear=equal(A51, [4, 0, 0])),
    52: Case(lambda a, *rest: f51(4 * a, *rest), [2] * 5, 1859 / 349, linear=equal(A51, 0)),
    53: Case(f51, [2] * 5, 176 / 43, linear=equal(A51, 0), lower=-10, upper=10),
    55: Case(lambda a, b, c, d, e, f: a + 2 * b + 4 * e + exp(a * d), [1, 2, 0, 0, 0, 2], 19 / 3,
             linear=equal([[1, 2, 0, 0, 5, 0], [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1],
                           [1, 0, 0, 1, 0, 0], [0, 1, 0, 0, 1, 0], [0, 0, 1, 0, 0, 1]],
                          [6, 3, 2, 1, 2, 2]),
             lower=0, upper=[1, inf, inf, 1, inf, inf], others=[20 / 3]),
    56: Case(lambda a, b, c, *_: -a * b * c,
             [1, 1, 1, *np.arcsin(sqrt([1 / 4.2] * 3 + [5 / 7.2]))], -3.456,
             eq=lambda a, b, c, d, e, f, g: (
                 a - 4.2 * sin(d) ** 2, b - 4.2 * sin(e) ** 2, c - 4.2 * sin(f) ** 2,
                 a + 2 * b + 2 * c - 7.2 * sin(g) ** 2)),
    60: Case(lambda a, b, c: (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 4, [2] * 3, 0.03256820025,
             eq=lambda a, b, c: a * (1 + b**2) + c**4 - 4 - 3 * R2, lower=-10, upper=10),
    61: Case(lambda a, b, c: 4 * a**2 + 2 * b**2 + 2 * c**2 - 33 * a + 16 * b - 24 * c, [0] * 3,
             -143.6461422, eq=lambda a, b, c: (3 * a - 2 * b**2 - 7, 4 * a - c**2 - 11)),
    62: Case(lambda a, b, c: -32.174 * (
                 255 * log((a + b + c + 0.03) / (0.09 * a + b + c + 0.03))
                 + 280 * log((b + c + 0.03) / (0.07 * b + c + 0.03))
                 + 290 * log((c + 0.03) / (0.13 * c + 0.03))),
             [0.7, 0.2, 0.1], -26272.51448, linear=equal([[1, 1, 1]], 1), lower=0, upper=1),
    63: Case(lambda a, b, c: 1000 - a**2 - 2 * b**2 - c**2 - a * b - a * c, [2] * 3, 961.7151721,
             eq=lambda a, b, c: a**2 + b**2 + c**2 - 25, linear=equal([[8, 14, 7]], 56), lower=0),
    64: Case(lambda a, b, c: 5 * a + 50000 / a + 20 * b + 72000 / b + 10 * c + 144000 / c, [1] * 3,
             6299.842428, lambda a, b, c: 1 - 4 / a - 32 / b - 120 / c, lower=1e-5),
    65: Case(lambda a, b, c: (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2, [-5, 5, 0],
             0.9535288567, lambda a, b, c: 48 - a**2 - b**2 - c**2,
             lower=[-4.5, -4.5, -5], upper=[4.5, 4.5, 5]),
    66: Case(lambda a, b, c: 0.2 * c - 0.8 * a, [0, 1.05, 2.9], 0.5181632741, g34,
             lower=0, upper=[100, 100, 10]),
    71: Case(lambda a, b, c, d: a * d * (a + b + c) + c, [1, 5, 5, 1], 17.0140173,
             lambda *x: np.prod(x) - 25, lambda *x: np.dot(x, x) - 40, lower=1, upper=5),
    72: Case(lambda *x: 1 + sum(x), [1] * 4, 727.67936, lambda a, b, c, d: (
                 0.0401 - 4 / a - 2.25 / b - 1 / c - 0.25 / d,
                 0.010085 - 0.16 / a - 0.36 / b - 0.64 / c - 0.64 / d),
             lower=0.001, upper=[4e5, 3e5, 2e5, 1e5]),
    73: Case(lambda a, b, c, d: 24.55 * a + 26.75 * b + 39 * c + 40.5 * d, [1] * 4, 29.894378,
             lambda a, b, c, d: 12 * a + 11.9 * b + 41.8 * c + 52.1 * d - 21
             - 1.645 * sqrt(0.28 * a**2 + 0.19 * b**2 + 20.5 * c**2 + 0.62 * d**2),
             linear=Rows([[2.3, 5.6, 11.1, 1.3], [1, 1, 1, 1]], [5, 1], [inf, 1]), lower=0),
    74: hs74(0.55, 5126.4981),
    75: hs74(0.48, 5174.4127),
    76: Case(lambda a, b, c, d: a**2 + b**2 / 2 + c**2 + d**2 / 2 - a * c + c * d
             - a - 3 * b + c - d, [0.5] * 4, -103 / 22, lower=0,
             linear=Rows([[1, 2, 1, 1], [3, 1, 2, -1], [0, -1, -4, 0]], ub=[5, 4, -1.5])),
    77: Case(lambda *x: (x[0] - 1) ** 2 + f46(*x), [2] * 5, 0.24150513,
             eq=lambda a, b, c, d, e: (a**2 * d + sin(d - e) - 2 * R2, b + c**4 * d**2 - 8 - R2)),
    78: Case(lambda *x: np.prod(x), [-2, 1.5, 2, -1, -1], -2.91970041, eq=h78),
    79: Case(lambda a, b, c, d, e: (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 2 + (c - d) ** 4
             + (d - e) ** 4, [2] * 5, 0.0787768209, eq=lambda a, b, c, d, e: (
                 a + b**2 + c**3 - 2 - 3 * R2, b - c**2 + d + 2 - 2 * R2, a * e - 2)),
    80: Case(lambda *x: exp(np.prod(x)), [-2, 2, 2, -1, -1], 0.0539498478, eq=h78,
             lower=[-2.3, -2.3, -3.2, -3.2, -3.2], upper=[2.3, 2.3, 3.2, 3.2, 3.2]),
    81: Case(lambda *x: exp(np.prod(x)) - h78(*x)[2] ** 2 / 2, [-2, 2, 2, -1, -1], 0.0539498478,
             eq=h78, lower=[-2.3, -2.3, -3.2, -3.2, -3.2], upper=[2.3, 2.3, 3.2, 3.2, 3.2]),
    83: Case(lambda a, b, c, d, e: 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141,
             [78, 33, 27, 27, 27], -30665.53867, lambda a, b, c, d, e: (
                 u := 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e,
                 v := -9.48751 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2,
                 w := -10.699039 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d,
                 92 - u, 20 - v, 5 - w),
             lower=[78, 33, 27, 27, 27], upper=[102, 45, 45, 45, 45]),
    93: Case(lambda *x: f93(x, 0.0204, 0.0187, 0.0607, 0.0437),
             [5.54, 4.4, 12.02, 11.82, 0.702, 0.852], 135.075961,
             lambda *x: (0.001 * np.prod(x) - 2.07, 1 - f93(x, 0, 0, 0.00062, 0.00058)), lower=0),
    100: Case(lambda a, b, c, d, e, f, g: (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4
              + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g,
              [1, 2, 0, 4, 0, 1, 1], 680.6300573, lambda a, b, c, d, e, f, g: (
                  127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
                  282 - 7 * a - 3 * b - 10 * c**2 - d + e,
                  196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
                  3 * a * b - 4 * a**2 - b**2 - 2 * c**2 - 5 * f + 11 * g)),
    104: Case(f104, [6, 3, 0.4, 0.2, 6, 6, 1, 0.5], 3.9511634396, lambda a, b, c, d, e, f, g, h: (
                  1 - 0.0588 * e * g - 0.1 * a, 1 - 0.0588 * f * h - 0.1 * a - 0.1 * b,
                  1 - 4 * c / e - 2 / (c**0.71 * e) - 0.0588 * g / c**1.3,
                  1 - 4 * d / f - 2 / (d**0.71 * f) - 0.0588 * h / d**1.3,
                  (cost := f104(a, b, c, d, e, f, g, h)) - 1, 4.2 - cost), lower=0.1, upper=10),
    106: Case(lambda a, b, c, *_: a + b + c, [5000, 5000, 5000, 200, 350, 150, 225, 425],
              7049.24802, lambda a, b, c, d, e, f, g, h: (
                  1 - 0.0025 * (d + f), 1 - 0.0025 * (e + g - d), 1 - 0.01 * (h - e),
                  a * f - 833.33252 * d - 100 * a + 83333.333, b * g - 1250 * e - b * d + 1250 * d,
                  c * h - 1250000 - c * e + 2500 * e),
              lower=[100, 1000, 1000] + [10] * 5, upper=[10000] * 3 + [1000] * 5),
    108: Case(lambda a, b, c, d, e, f, g, h, i: (b * c - a * d - c * i + e * i - e * h + f * g) / 2,
              [1] * 9, -R3 / 2, lambda a, b, c, d, e, f, g, h, i: (
                  1 - c**2 - d**2, 1 - i**2, 1 - e**2 - f**2, 1 - a**2 - (b - i) ** 2,
                  1 - (a - e) ** 2 - (b - f) ** 2, 1 - (a - g) ** 2 - (b - h) ** 2,
                  1 - (c - e) ** 2 - (d - f) ** 2, 1 - (c - g) ** 2 - (d - h) ** 2,
                  1 - g**2 - (h - i) ** 2, a * d - b * c, c * i, -e * i, e * h - f * g),
              lower=[-inf] * 8 + [0], others=[-0.674981443]),
    110: Case(lambda *x: sum(log(v - 2) ** 2 + log(10 - v) ** 2 for v in x) - np.prod(x) ** 0.2,
              [9] * 10, -45.77846971, lower=2.001, upper=9.999),
    111: Case(lambda *x: mixture(exp(x)), [-2.3] * 10, -47.76109086,
              eq=lambda *x: ATOMS @ exp(x) - [2, 1, 1], lower=-100, upper=100),
    112: Case(lambda *x: mixture(np.array(x)), [0.1] * 10, -47.76109086,
              linear=equal(ATOMS, [2, 1, 1]), lower=1e-6),
    113: Case(lambda a, b, c, d, e, f, g, h, i, j: a**2 + b**2 + a * b - 14 * a - 16 * b
              + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (e - 3) ** 2 + 2 * (f - 1) ** 2 + 5 * g**2
              + 7 * (h - 11) ** 2 + 2 * (i - 10) ** 2 + (j - 7) ** 2 + 45,
              [2, 3, 5, 5, 1, 2, 7, 3, 6, 10], 24.3062091, lambda a, b, c, d, e, f, g, h, i, j: (
                  105 - 4 * a - 5 * b + 3 * g - 9 * h, 8 * b - 10 * a + 17 * g - 2 * h,
                  8 * a - 2 * b - 5 * i + 2 * j + 12,
                  120 - 3 * (a - 2) ** 2 - 4 * (b - 3) ** 2 - 2 * c**2 + 7 * d,
                  40 - 5 * a**2 - 8 * b - (c - 6) ** 2 + 2 * d,
                  30 - (a - 8) ** 2 / 2 - 2 * (b - 4) ** 2 - 3 * e**2 + f,
                  2 * a * b - a**2 - 2 * (b - 2) ** 2 - 14 * e + 6 * f,
                  3 * a - 6 * b - 12 * (i - 8) ** 2 + 7 * j)),
    114: Case(lambda a, b, c, d, e, f, g, *_: 5.04 * a + 0.035 * b + 10 * c + 3.36 * e
              - 0.063 * d * g, [1745, 12000, 110, 3048, 1974, 89.2, 92.8, 8, 3.6, 145], -1768.80696,
              lambda a, b, c, d, e, f, g, h, i, j: (
                  p := 35.82 - 0.222 * j - 0.9 * i, (1 / 0.9 - 0.9) * i - p,
                  q := 3 * g - 133 - 0.99 * j, (1 / 0.99 - 0.99) * j - q,
                  r := a * (1.12 + 0.13167 * h - 0.00667 * h**2) - 0.99 * d,
                  s := 57.425 + 1.098 * h - 0.038 * h**2 + 0.325 * f - 0.99 * g,
                  (1 / 0.99 - 0.99) * d - r, (1 / 0.99 - 0.99) * g - s),
              lambda a, b, c, d, e, f, g, h, i, j: (
                  1.22 * d - a - e, 98000 * c / (d * i + 1000 * c) - f, (b + e) / a - h),
              lower=[1e-5] * 5 + [85, 90, 3, 1.2, 145],
              upper=[2000, 16000, 120, 5000, 2000, 93, 95, 12, 4, 162]),
    118: Case(lambda *x: np.dot(x, [2.3, 1.7, 2.2] * 5)
              + np.dot(np.square(x), [1e-4, 1e-4, 1.5e-4] * 5),
              [20, 55, 15] + [20, 60, 20] * 4, 664.82045,
              linear=Rows(A118, [-7] * 12 + [60, 50, 70, 85, 100], [6, 7, 6] * 4 + [inf] * 5),
              lower=[8, 43, 3] + [0] * 12, upper=[21, 57, 16] + [90, 120, 60] * 4),
}
# fmt: on
