"""The far tails of the normal and gamma laws in long double, where float64's error bound is too large.

Each function gives NaN outside those tails, and mpmath then takes over.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

_TAU = np.longdouble("6.283185307179586476925")
_FAR = 6
# Above this shape, five terms of Stirling's series fill a 64-bit mantissa.
_LARGE_SHAPE = 40
_MAX_SHAPE = 10_000


def _density(z: Any) -> Any:
    return np.exp(-z * z / 2) / np.sqrt(_TAU)


def _far_hazard(z: Any) -> Any:
    """Laplace's continued fraction for φ(z)/Φ(-z)."""
    ratio = z
    for k in range(40, 0, -1):
        ratio = z + k / ratio
    return np.where(z > _FAR, ratio, np.nan)


def log_phi(z: Any) -> Any:
    hazard = _far_hazard(abs(z))
    return np.where(z > 0, np.log1p(-_density(z) / hazard), -z * z / 2 - np.log(np.sqrt(_TAU) * hazard))


def normal_hazard(z: Any) -> Any:
    hazard = _far_hazard(abs(z))
    return np.where(z > 0, hazard, _density(z) / (1 - _density(z) / hazard))


def _left_of_the_mean(a: Any, x: Any) -> tuple[Any, Any]:
    """x^a e^-x / Γ(a + 1), and 1 - Q(a, x)."""
    x = np.where((a > _LARGE_SHAPE) & (a < _MAX_SHAPE) & (x < a), x, np.nan)
    s = 1 / (a * a)
    stirling = (1 - s * (1 - s * (2 - s * (3 - s * 140 / 33) / 2) / 7) / 30) / (12 * a)
    log_ratio = np.where(x > a / 2, np.log1p((x - a) / a), np.log(x / a))
    weight = np.exp(a * log_ratio - (x - a) - stirling) / np.sqrt(_TAU * a)
    term, total, k = x / x, x / x, 1
    while (term > 1e-22).any():
        term = term * x / (a + k)
        total, k = total + term, k + 1
    return weight, weight * total


def log_gamma_q(a: Any, x: Any) -> Any:
    return np.log1p(-_left_of_the_mean(a, x)[1])


def gamma_hazard(a: Any, x: Any) -> Any:
    weight, lower = _left_of_the_mean(a, x)
    return a / x * weight / (1 - lower)


OPERATIONS: dict[str, Callable[..., Any]] = {
    each.__name__: each for each in (log_phi, normal_hazard, log_gamma_q, gamma_hazard)
}
