"""Quantiles of the beta distribution, for shapes of 0.5 or more. scipy takes longer to load than a short replay."""

import math

import numpy as np
from numpy.typing import ArrayLike

from risk_core.timebase import Floats

_WORTH_LOADING_SCIPY = 10_000  # quantiles, which take about as long as that
_MOST_STEPS = 100
_worked_out = 0


def quantiles(a: Floats, b: Floats, chance: float) -> Floats:
    """A process that needs many turns to scipy, which agrees to ten digits."""
    global _worked_out
    _worked_out += len(a)
    if _worked_out <= _WORTH_LOADING_SCIPY:
        return np.array([quantile(*shapes, chance) for shapes in zip(a.tolist(), b.tolist(), strict=True)])
    return _by_scipy(a, b, chance)


def _by_scipy(a: ArrayLike, b: ArrayLike, chance: float) -> Floats:
    from scipy.special import betaincinv

    found: Floats = betaincinv(a, b, chance)
    return found


def quantile(a: float, b: float, chance: float) -> float:
    """The x with I_x(a, b) = chance, for a chance from 0.001 to 0.999, by Halley's method within a bracket."""
    if min(a, b) > 1e6 or max(a, b) > 1e15:
        return float(_by_scipy(a, b, chance))
    if a > b:
        return 1 - quantile(b, a, 1 - chance)
    low, x, high = 0.0, _first_guess(a, b, chance), 1.0
    for _ in range(_MOST_STEPS):
        kernel = _kernel(a, b, x)
        excess = _chance_below(a, b, x, kernel) - chance
        low, high = (low, x) if excess > 0 else (x, high)
        newton = excess * x * (1 - x) / max(kernel, 1e-100)
        step = newton / (1 - min(1, newton * ((a - 1) / x - (b - 1) / (1 - x))) / 2)
        if abs(excess) < 1e-5 * min(chance, 1 - chance):  # the step cubes this
            return x - step
        x = x - step if low < x - step < high else (low + high) / 2
    raise ArithmeticError(f"no {chance} quantile was found for the shapes {a} and {b}")


def _first_guess(a: float, b: float, chance: float) -> float:
    """Abramowitz and Stegun 26.5.22, or for a small shape the leading term of the lower tail."""
    if a < 2 and chance < 0.5:
        return float((chance * a * (a + b) ** -a * math.gamma(a)) ** (1 / a))
    a, b, y = max(a, 1), max(b, 1), 4.91 * ((1 - chance) ** 0.14 - chance**0.14)  # about the normal deviate
    first, second, spread = 1 / (2 * a - 1), 1 / (2 * b - 1), (y * y - 3) / 6
    h = 2 / (first + second)
    w = y * math.sqrt(h + spread) / h - (second - first) * (spread + 5 / 6 - 2 / (3 * h))
    return a / (a + b * math.exp(2 * w))


def _kernel(a: float, b: float, x: float) -> float:
    """x^a (1 − x)^b / B(a, b), written about the mean so that large shapes lose no digits."""
    total = a + b
    mean = a / total
    below = math.log(x / mean) if x < mean / 2 else math.log1p((x - mean) / mean)
    power = a * below + b * math.log1p((mean - x) / (1 - mean))
    rest = _stirling_rest(total) - _stirling_rest(a) - _stirling_rest(b)
    return math.sqrt(mean * b / math.tau) * math.exp(power + rest)


def _stirling_rest(z: float) -> float:
    """ln Γ(z) less Stirling's formula."""
    if z < 20:
        return math.lgamma(z) - (z - 0.5) * math.log(z) + z - math.log(math.tau) / 2
    square = z * z
    return (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * square)) / square) / square) / z


def _chance_below(a: float, b: float, x: float, kernel: float) -> float:
    if x < (a + 1) / (a + b + 2):
        return kernel * _continued_fraction(a, b, x) / a
    if x < 0.001 and x * (a + b) < a + 6 * math.sqrt(a) + 6:  # 1 − x would lose the digits of x
        return kernel * _series(a, b, x) / a
    return 1 - kernel * _continued_fraction(b, a, 1 - x) / b


def _series(a: float, b: float, x: float) -> float:
    """The sum that `_continued_fraction` gives (DLMF 8.17.8). It is slower, but holds above the mean too."""
    total, term, n = 1.0, 1.0, 0
    while term > 1e-17 * total:
        term *= (a + b + n) * x / (a + 1 + n)
        total, n = total + term, n + 1
    return total


def _continued_fraction(a: float, b: float, x: float) -> float:
    """Abramowitz and Stegun 26.5.8, by Lentz's method."""
    c, d = 1.0, 1 / (1 - (a + b) * x / (a + 1) or 1e-30)
    value, m, change = d, 0.0, 0.0
    while abs(change - 1) > 1e-14:
        m += 1
        place = a + 2 * m
        even = m * (b - m) * x / ((place - 1) * place)
        odd = -(a + m) * (a + b + m) * x / (place * (place + 1))
        c, d = 1 + even / c or 1e-30, 1 / (1 + even * d or 1e-30)
        value *= c * d
        c, d = 1 + odd / c or 1e-30, 1 / (1 + odd * d or 1e-30)
        change = c * d
        value *= change
    return value
