"""Source for exported Python modules: the special functions that NumPy lacks, in float64.

Each gives NaN where it cannot keep its digits, and wide arithmetic then takes over.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_ROUNDOFF = 2.0**-53
_TINY = 2.0**-1022


def _each(function: Callable[..., float], *arguments: Any) -> Any:
    def guarded(*numbers: float) -> float:
        try:
            return function(*map(float, numbers))
        except (ArithmeticError, ValueError):
            return math.nan

    return np.vectorize(guarded, otypes=[float])(*arguments)


def _log_gamma(x: float) -> float:
    return math.log(math.gamma(x)) if 0 < x < 170 else math.lgamma(x) if x > 0 else math.nan


def _lambert_w(x: float) -> float:
    """The principal branch, by Newton's method on w + ln w = ln x."""
    if x == 0:
        return 0.0
    w = x if x < 1 else math.log1p(x)
    for _ in range(40):
        before, w = w, w / (1 + w) * (1 + math.log(x / w))
        if abs(w - before) <= 1e-9 * abs(w) * min(1, 1 + w):
            return w
    return math.nan


def _normal_hazard(z: float) -> float:
    """phi(z)/Phi(-z). In the tail it is Laplace's continued fraction."""
    if not z > 3:
        return math.sqrt(2 / math.pi) * math.exp(-0.5 * z * z) / math.erfc(math.sqrt(0.5) * z)
    ratio = z
    for k in range(64, 0, -1):
        ratio = z + k / ratio
    return ratio


def _log_phi(z: float) -> float:
    """ln Phi(z), with a small relative error in both tails."""
    if z > 0:
        return math.log1p(-0.5 * math.erfc(math.sqrt(0.5) * z))
    if z > -3:
        return math.log(0.5 * math.erfc(-math.sqrt(0.5) * z))
    return -0.5 * z * z - 0.5 * math.log(math.tau) - math.log(_normal_hazard(-z))


def _log_poisson(a: float, x: float) -> float:
    """ln(x^a e^-x / Gamma(a + 1)). For a large shape the large terms are cancelled on paper."""
    if a <= 15:
        return a * math.log(x) - x - math.log(a * math.gamma(a))
    v, s = (x - a) / (x + a), 1 / (a * a)
    stirling = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))) / a
    if abs(v) < 0.3:
        deviance = (2 * a * sum(v ** (k - 1) / k for k in range(31, 1, -2)) - (x - a)) * v
    else:
        deviance = a * math.log(x / a) - (x - a)
    return deviance - stirling - 0.5 * math.log(math.tau * a)


def _gamma_fraction(a: float, x: float) -> float:
    """Legendre's continued fraction for x^a e^-x / Gamma(a, x), right of the mean."""
    tail = 0.0
    for k in range(int(20 + 120 / x + 12 * a ** (1 / 3)), 0, -1):
        tail = k * (a - k) / (x - a + (2 * k + 1) + tail)
    return x - a + 1 + tail


def _log_gamma_q(a: float, x: float) -> float:
    """ln Q(a, x), with a small relative error in both tails."""
    if not (0 < a < 1e4 and x >= 0):
        return math.nan
    if x >= a + 1:
        return _log_poisson(a, x) + math.log(a / _gamma_fraction(a, x))
    term, lower, k = 1.0, 1.0, 1
    while term > 1e-18 * lower:
        term *= x / (a + k)
        lower, k = lower + term, k + 1
    lower *= math.exp(_log_poisson(a, x))
    return math.log1p(-lower) if lower < 0.98 else math.nan


def _gamma_hazard(a: float, x: float) -> float:
    """x^(a-1) e^-x / Gamma(a, x)."""
    if 0 < a < 1e4 and x >= a + 1:
        return _gamma_fraction(a, x) / x
    return math.exp(_log_poisson(a, x) - _log_gamma_q(a, x) + math.log(a / x))
