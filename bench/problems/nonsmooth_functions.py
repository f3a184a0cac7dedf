"""The test functions of Cernades Gómez (2021), chapter 6, and the counts of its Table 6.2.

Misprints are mended. bench/problems/nonsmooth_scalable.py has functions that the thesis lacks.
"""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats

Oracle = Callable[[Floats], tuple[float, Floats]]

CODES = ("NFDA", "M1FC1", "BT", "PB")
TABLE = {  # oracle calls
    "Crescent": (21, 93, 27, 33),
    "CB2": (33, 31, 16, 16),
    "CB3": (27, 44, 21, 16),
    "DEM": (21, 33, 13, 8),
    "QL": (28, 30, 17, 18),
    "LQ": (24, 52, 11, 15),
    "Mifflin1": (26, 281, 74, 23),
    "Mifflin2": (29, 71, 13, 17),
    "Rosen-Suzuki": (72, 61, 32, 41),
    "Shor": (65, 69, 30, 27),
    "Maxquad1": (187, 69, 56, 42),
    "Maxquad2": (243, 54, 49, 34),
    "MaxQ": (245, 204, 128, 159),
    "MaxL": (59, 213, 84, 35),
    "TR48": (206, 284, 179, 153),
    "Goffin": (69, 194, 53, 52),
}
NAMES = (*TABLE, "EVD52", "Davidon2", "Wong3", "Badguy")
COMPLEX_STEP = 1e-100


class Function(NamedTuple):
    name: str
    oracle: Oracle
    x0: Floats
    optimum: float
    convex: bool = True
    bounds: Any = None
    constraints: Any = None

    def error(self, value: float) -> float:
        return abs(value - self.optimum) / (1 + abs(self.optimum))


def largest(pieces: Callable[[Any], Any]) -> Oracle:
    """The maximum of analytic pieces. A complex step gives the gradient to full precision."""

    def oracle(x: Floats) -> tuple[float, Floats]:
        values = np.array(pieces(x))
        top = int(np.argmax(values))
        nudged = x[:, None] + 1j * COMPLEX_STEP * np.eye(len(x))
        return float(values[top]), pieces(nudged)[top].imag / COMPLEX_STEP

    return oracle


def _penalised(f: Any, *constraints: Any) -> list[Any]:
    return [f, *(f + 10 * c for c in constraints)]


def _crescent(x: Any) -> list[Any]:
    bowl = x[0] ** 2 + (x[1] - 1) ** 2 - 1
    return [x[1] + bowl, x[1] - bowl]


def _cb(x: Any, first: int, second: int) -> list[Any]:
    a, b = x
    return [a**first + b**second, (2 - a) ** 2 + (2 - b) ** 2, 2 * np.exp(b - a)]


def _dem(x: Any) -> list[Any]:
    a, b = x
    return [5 * a + b, b - 5 * a, a**2 + b**2 + 4 * b]


def _ql(x: Any) -> list[Any]:
    a, b = x
    return _penalised(a**2 + b**2, 4 - 4 * a - b, 6 - a - 2 * b)


def _on_circle(x: Any, linear: Any, *factors: float) -> list[Any]:
    return [linear + factor * (x[0] ** 2 + x[1] ** 2 - 1) for factor in factors]


def _evd52(x: Any) -> list[Any]:
    a, b, c = x
    return [
        a**2 + b**2 + c**2 - 1,
        a**2 + b**2 + (c - 2) ** 2,
        a + b + c - 1,
        a + b - c + 1,
        2 * a**3 + 6 * b**2 + 2 * (5 * c - a + 1) ** 2,
        a**2 - 9 * c,
    ]


def _rosen_suzuki(x: Any) -> list[Any]:
    a, b, c, d = x
    return _penalised(
        a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d,
        a**2 + b**2 + c**2 + d**2 + a - b + c - d - 8,
        a**2 + 2 * b**2 + c**2 + 2 * d**2 - a - d - 10,
        a**2 + b**2 + c**2 + 2 * a - b - d - 5,
    )


def _davidon2(x: Any) -> list[Any]:
    a, b, c, d = x
    return [
        (a + b * t - np.exp(t)) ** 2 + (c + d * np.sin(t) - np.cos(t)) ** 2
        for t in 0.2 * np.arange(1, 21)
    ]


def _shor() -> Oracle:
    digits = "00000 21113 12112 14122 32101 02101 11111 10121 00210 11200"
    centres = np.array([list(word) for word in digits.split()], dtype=float)
    weights = np.array([1, 5, 10, 2, 4, 3, 1.7, 2.5, 6, 3.5])

    def oracle(x: Floats) -> tuple[float, Floats]:
        values = weights * ((x - centres) ** 2).sum(axis=1)
        top = np.argmax(values)
        return values[top], 2 * weights[top] * (x - centres[top])

    return oracle


def _maxquad() -> Oracle:
    i, j = np.arange(1, 6)[:, None], np.arange(1, 11)
    above = np.triu(np.exp(j[:, None] / j) * np.cos(j[:, None] * j), 1)
    A = np.sin(i)[:, :, None] * (above + above.T)
    A[:, j - 1, j - 1] = j / 10 * abs(np.sin(i)) + abs(A).sum(axis=2)
    b = np.exp(j / i) * np.sin(i * j)

    def oracle(x: Floats) -> tuple[float, Floats]:
        values = (A @ x - b) @ x
        top = np.argmax(values)
        return values[top], 2 * A[top] @ x - b[top]

    return oracle


def _wong3(point: Any) -> list[Any]:
    x: list[Any] = [None, *point]  # numbered from 1
    weights = (1, 4, 1, 2, 5, 7, 2, 1, 1, 10, 5, 4, 27, 0, 1, 13, 1, 1)
    centres = (10, 5, 3, 1, 0, 11, 10, 7, 9, 1, 7, 14, 1, 0, 2, 2, 3, 0)
    squares = sum(w * (y - c) ** 2 for w, y, c in zip(weights, x[3:], centres, strict=True))
    a, b = x[1], x[2]
    return _penalised(
        a**2 + b**2 + a * b - 14 * a - 16 * b + squares + x[16] ** 4 + 95,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * x[3] ** 2 - 7 * x[4] - 120,
        5 * a**2 + 8 * b + (x[3] - 6) ** 2 - 2 * x[4] - 40,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * x[5] ** 2 - x[6] - 30,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * x[5] - 6 * x[6],
        4 * a + 5 * b - 3 * x[7] + 9 * x[8] - 105,
        10 * a - 8 * b - 17 * x[7] + 2 * x[8],
        -3 * a + 6 * b + 12 * (x[9] - 8) ** 2 - 7 * x[10],
        -8 * a + 2 * b + 5 * x[9] - 2 * x[10] - 12,
        a + b + 4 * x[11] - 21 * x[12],
        a**2 + 15 * x[11] - 8 * x[12] - 28,
        4 * a + 9 * b + 5 * x[13] ** 2 - 9 * x[14] - 87,
        3 * a + 4 * b + 3 * (x[13] - 6) ** 2 - 14 * x[14] - 10,
        14 * a**2 + 35 * x[15] - 79 * x[16] - 92,
        15 * b**2 + 11 * x[15] - 61 * x[16] - 54,
        5 * a**2 + 2 * b + 9 * x[17] ** 4 - x[18] - 68,
        a**2 - b + 19 * x[19] - 20 * x[20] + 19,
        7 * a**2 + 5 * b**2 + x[19] ** 2 - 30 * x[20],
    )


def _max_power(x: Floats, power: int) -> tuple[float, Floats]:
    top, slope = np.argmax(abs(x)), np.zeros(len(x))
    slope[top] = power * abs(x[top]) ** (power - 1) * np.sign(x[top])
    return abs(x[top]) ** power, slope


def _goffin(x: Floats) -> tuple[float, Floats]:
    return len(x) * x.max() - x.sum(), len(x) * (np.arange(len(x)) == np.argmax(x)) - 1.0


def _badguy(x: Floats) -> tuple[float, Floats]:
    length = float(np.linalg.norm(x))
    return (length - 0.75, x / length) if length > 0.75 else (0.0, np.zeros(len(x)))


def _tr48(path: Path) -> Function:
    numbers = json.loads(path.read_text("utf-8"))
    a, supply, demand = (np.array(numbers[key], dtype=float) for key in "asd")

    def oracle(x: Floats) -> tuple[float, Floats]:
        gains = x[:, None] - a
        sent = np.bincount(gains.argmax(axis=0), demand, len(x))
        return demand @ gains.max(axis=0) - supply @ x, sent - supply

    return Function("TR48", oracle, np.zeros(48), -638565.0)


def thesis_functions(data: Path | None = None) -> dict[str, Function]:
    """In the order of `NAMES`. TR48 needs nonsmooth/tr48.json under `data` or FDIPA_DATA."""
    split = [*range(1, 11), *range(-11, -21, -1)]
    wong = [2, 3, 5, 5, 1, 2, 7, 3, 6, 10, 2, 2, 6, 15, 1, 2, 1, 2, 1, 3]
    rows: list[tuple[str, Oracle, Any, float]] = [
        ("Crescent", largest(_crescent), [-1.5, 2], 0),
        ("CB2", largest(lambda x: _cb(x, 2, 4)), [1, -0.1], 1.9522245),
        ("CB3", largest(lambda x: _cb(x, 4, 2)), [2, 2], 2),
        ("DEM", largest(_dem), [1, 1], -3),
        ("QL", largest(_ql), [-1, 5], 7.2),
        ("LQ", largest(lambda x: _on_circle(x, -x[0] - x[1], 0, 1)), [-0.5, -0.5], -(2**0.5)),
        ("Mifflin1", largest(lambda x: _on_circle(x, -x[0], 0, 20)), [0.8, 0.6], -1),
        ("Mifflin2", largest(lambda x: _on_circle(x, -x[0], 0.25, 3.75)), [-1, -1], -1),
        ("Rosen-Suzuki", largest(_rosen_suzuki), [0] * 4, -44),
        ("Shor", _shor(), [0, 0, 0, 0, 1], 22.600162),
        ("Maxquad1", _maxquad(), [1] * 10, -0.84140833),
        ("Maxquad2", _maxquad(), [0] * 10, -0.84140833),
        ("MaxQ", lambda x: _max_power(x, 2), split, 0),
        ("MaxL", lambda x: _max_power(x, 1), split, 0),
        ("Goffin", _goffin, np.arange(1, 51) - 25.5, 0),
        ("EVD52", largest(_evd52), [1, 1, 1], 3.5997193),
        ("Davidon2", largest(_davidon2), [25, 5, -5, -1], 115.70644),
        ("Wong3", largest(_wong3), wong, 133.728276),
        ("Badguy", _badguy, [1] * 100, 0),
    ]
    found = {
        name: Function(name, f, np.array(x0, dtype=float), least, name not in ("Crescent", "EVD52"))
        for name, f, x0, least in rows
    }
    folder = data or os.environ.get("FDIPA_DATA")
    if folder and (path := Path(folder, "nonsmooth", "tr48.json")).is_file():
        found["TR48"] = _tr48(path)
    return {name: found[name] for name in NAMES if name in found}


def thesis_function(name: str, data: Path | None = None) -> Function:
    return thesis_functions(data)[name]
