"""Complex matrices in the layout that lanes need, and their products.

A matrix of planes has shape (columns, 2, rows): each column's real parts, then its imaginary
parts, with the rows padded by zeros to a whole number of lanes.
"""

import math
from typing import Any

import numpy as np

from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import WIDTH, conj, fill, fma, get, load, put, store, total
from fdlib.checks import Complex, Ints, Real

# NumPy's constants, since numba would compile a kernel again for each literal.
ZERO: Any = np.int64(0)
ADD: Any = np.True_
OVERWRITE: Any = np.False_
LOWER: Any = np.True_
WHOLE: Any = np.False_
_BLOCK = 8


def zeros(*shape: int) -> Real:
    """Zeros with the last axis padded to whole lanes, aligned to cache lines."""
    shape = (*shape[:-1], -(-shape[-1] // WIDTH) * WIDTH)
    size = math.prod(shape)
    memory = np.zeros(size + WIDTH)
    start = -memory.__array_interface__["data"][0] % (8 * WIDTH) // 8
    return memory[start : start + size].reshape(shape)


def padded(array: Real) -> Real:
    """A copy of a real array, laid out as `zeros`."""
    copy = zeros(*array.shape)
    copy[..., : array.shape[-1]] = array
    return copy


def to_planes(matrix: Complex) -> Real:
    """(rows, columns) complex to planes."""
    planes = zeros(matrix.shape[1], 2, len(matrix))
    planes[:, 0, : len(matrix)], planes[:, 1, : len(matrix)] = matrix.real.T, matrix.imag.T
    return planes


def from_planes(planes: Real, n_rows: int) -> Complex:
    """Planes to (rows, columns) complex."""
    return (planes[:, 0, :n_rows] + 1j * planes[:, 1, :n_rows]).T


@helper
def abs2(z: complex) -> float:
    """|z|² without a square root."""
    return z.real * z.real + z.imag * z.imag


@helper
def nonzero(values: Real, indices: Ints) -> int:
    """Write the places where `values` is not zero into `indices`, and count them."""
    count = 0
    for k in range(len(values)):
        indices[count] = k
        count += values[k] != 0
    return count


@kernel
def product(out: Real, left: Real, right: Real, terms: Ints, add: bool) -> None:
    """out = left[:, terms]·right[terms, :], added to `out` if `add`.

    Two columns of the result stay in registers, which is all that AVX2 has room for, and a few
    terms at a time keep `left` in the first cache. A short last pair repeats a column.
    """
    for first in range(0, max(len(terms), 1), _BLOCK):
        for m in range(0, out.shape[2], WIDTH):
            for c0 in range(0, len(out), 2):
                c1, s0, s1 = min(c0 + 1, len(out) - 1), fill(0j), fill(0j)
                if add or first > 0:
                    s0, s1 = load(out, (c0, m)), load(out, (c1, m))
                for n in range(first, min(first + _BLOCK, len(terms))):
                    column = load(left, (terms[n], m))
                    s0 = fma(column, get(right, (c0, terms[n])), s0)
                    s1 = fma(column, get(right, (c1, terms[n])), s1)
                store(out, (c0, m), s0)
                store(out, (c1, m), s1)


@kernel
def inner(out: Real, left: Real, weight: Real, right: Real, lower: bool) -> None:
    """out = leftᴴ·diag(weight)·right; if `lower`, only the lower triangle is sure to be set."""
    for row in range(len(left)):
        last = row if lower else len(right) - 1
        for c0 in range(0, last + 1, 2):
            c1, s0, s1 = min(c0 + 1, last), fill(0j), fill(0j)
            for m in range(0, len(weight), WIDTH):
                weighted = conj(load(left, (row, m))) * load(weight, m)
                s0 = fma(weighted, load(right, (c0, m)), s0)
                s1 = fma(weighted, load(right, (c1, m)), s1)
            put(out, (c0, row), total(s0))
            put(out, (c1, row), total(s1))


@helper
def scale_rows(out: Real, matrix: Real, factor: Real) -> None:
    """out = diag(factor)·matrix."""
    for c in range(len(matrix)):
        for m in range(0, len(factor), WIDTH):
            store(out, (c, m), load(matrix, (c, m)) * load(factor, m))
