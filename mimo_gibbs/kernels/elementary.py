"""The logarithm, exponential and sine of a vector, for which LLVM would call libm lane by lane."""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.kernels.simd import Vector, as_floats, as_words, maximum

_LN_2 = math.log(2)
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(9)))


class Precision(NamedTuple):
    """The constants of a floating-point format. The integers are bit patterns."""

    mantissa_bits: int
    one: int
    root_half: int
    integer_base: int  # OR a small integer into this to make a float...
    exponent_offset: float  # ...and subtract this to get the exponent that it encodes
    below_one: float
    twice_atanh: tuple[float, ...]


def _precision(dtype: type[np.floating], series_terms: int) -> Precision:
    info = np.finfo(dtype)
    base = 2.0**info.nmant
    patterns = np.array([1, math.sqrt(0.5), base], dtype).view(f"u{info.bits // 8}")
    one, root_half, integer_base = patterns.tolist()
    series = tuple(2 / (2 * k + 1) for k in reversed(range(series_terms)))
    offset = base + info.maxexp - 1
    below_one = 1 - 0.5 / base
    return Precision(int(info.nmant), one, root_half, integer_base, offset, below_one, series)


DOUBLE = _precision(np.float64, 7)  # logarithms good to 1e-12
SINGLE = _precision(np.float32, 4)


class Exponential(NamedTuple):
    mantissa_bits: int
    lowest: float
    rounder: float
    coefficients: tuple[float, ...]


def _taylor(terms: int) -> tuple[float, ...]:
    return tuple(1 / math.factorial(k) for k in reversed(range(terms)))


EXP_DOUBLE = Exponential(52, -700.0, 1.5 * 2**52, _taylor(11))  # good to 1e-12
EXP_SINGLE = Exponential(23, -70.0, 1.5 * 2**23, _taylor(6))  # to 4e-6


@helper
def log(x: Vector, precision: Precision) -> Vector:
    """ln x, for normal, positive x. With x = 2^e m and m near 1, ln m = 2 atanh((m-1) / (m+1))."""
    bits, one, root_half, integer_base, exponent_offset, _, twice_atanh = precision
    shifted = as_words(x) + (one - root_half)
    exponent = as_floats((shifted >> bits) | integer_base) - exponent_offset
    mantissa = as_floats((shifted & ((1 << bits) - 1)) + root_half)
    return exponent * _LN_2 + _odd_series(twice_atanh, (mantissa - 1.0) / (mantissa + 1.0))


@helper
def exp(x: Vector, series: Exponential) -> Vector:
    """e^x, for x <= 0; below `lowest`, as at `lowest`. With x = k ln 2 + r, 2^k e^r."""
    bits, lowest, rounder, coefficients = series
    x = maximum(x, lowest)
    shifted = x * (1 / _LN_2) + rounder  # leaves k in the low bits
    r = x - (shifted - rounder) * _LN_2
    power = r * coefficients[0] + coefficients[1]
    for coefficient in coefficients[2:]:
        power = power * r + coefficient
    return as_floats(as_words(power) + (as_words(shifted) << bits))


@helper
def sin(x: Vector) -> Vector:
    """sin x, for |x| <= π/2, to 1e-13."""
    return _odd_series(_SINE, x)


@helper
def _odd_series(coefficients: tuple[float, ...], x: Vector) -> Vector:
    """Horner's rule on the coefficients of x^(2k+1), highest first."""
    square = x * x
    series = square * coefficients[0] + coefficients[1]
    for coefficient in coefficients[2:]:
        series = series * square + coefficient
    return series * x
