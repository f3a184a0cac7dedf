"""Nonnegative integers of any size, for exact flows. Each is a row of words, lowest first."""

from collections.abc import Sequence

import numpy as np

from fdipa_kernels.arrays import Longs
from fdipa_kernels.jit import inline_kernel

BITS = 62  # so that a sum with its carry fits an int64
MASK = (1 << BITS) - 1


def to_words(numbers: Sequence[int], largest: int) -> Longs:
    """With room for any number up to `largest`."""
    shifts = range(0, max(largest.bit_length(), 1), BITS)
    return np.array([[k >> shift & MASK for k in numbers] for shift in shifts], np.int64).T.copy()


def from_words(words: Longs) -> list[int]:
    numbers = [0] * len(words)
    for column in words.T[::-1].tolist():
        numbers = [high << BITS | low for high, low in zip(numbers, column, strict=True)]
    return numbers


@inline_kernel
def is_less(words: Longs, a: int, b: int) -> bool:
    for k in range(words.shape[1] - 1, 0, -1):
        if words[a, k] != words[b, k]:
            return words[a, k] < words[b, k]
    return words[a, 0] < words[b, 0]


@inline_kernel
def is_zero(words: Longs, a: int) -> bool:
    bits = 0
    for k in range(words.shape[1]):
        bits |= words[a, k]
    return bits == 0


@inline_kernel
def assign(into: Longs, a: int, words: Longs, b: int) -> None:
    for k in range(words.shape[1]):
        into[a, k] = words[b, k]


@inline_kernel
def add(into: Longs, a: int, sign: int, words: Longs, b: int) -> None:
    """into[a] += sign·words[b]."""
    carry = 0
    for k in range(words.shape[1]):
        total = into[a, k] + sign * words[b, k] + carry
        into[a, k], carry = total & MASK, total >> BITS
