"""The survival of a Weibull system under cumulative exposure, computed apart from symload.

With ages at failure X₁ < X₂ < ..., the life is Σ (Xᵢ₊₁ - Xᵢ)/kᵢ = Σ wᵢ Xᵢ₊₁. Its characteristic function is
a nested integral over the ordered ages, which Chebyshev integration gives; a Fourier series inverts it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

_NODES, _HARMONICS = 700, 400


def exposure_survival(shape: float, scale: float, speeds: list[float], n: int) -> Callable[[float], float]:
    """Good to about 1e-13 absolute for a shape of 3 or more."""
    oldest = scale * 45 ** (1 / shape)
    period = oldest / min(speeds)
    frequencies = 2 * np.pi * np.arange(1, _HARMONICS + 1) / period
    weights = -np.diff([*(1 / speed for speed in speeds), 0.0])

    @cache
    def series() -> tuple[np.ndarray, float]:
        nodes = chebyshev.chebpts1(_NODES)
        ages = oldest * (nodes + 1) / 2
        integrals = chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1)), lbnd=-1)
        so_far = chebyshev.chebvander(np.append(nodes, 1), _NODES) @ integrals * oldest / 2
        survival = np.exp(-((ages / scale) ** shape))
        density = shape / scale * (ages / scale) ** (shape - 1) * survival
        inner = np.ones((_NODES + 1, _HARMONICS + 1), complex)
        # A last, tiny frequency gives the mean from the imaginary part.
        phases = 1j * np.outer(ages, np.append(frequencies, 1e-30))
        for failure, weight in enumerate(weights, 1):
            others = survival ** (n - failure) if failure == len(weights) else 1
            inner = so_far @ ((density * others)[:, None] * np.exp(weight * phases) * inner[:-1])
        transform = inner[-1] * math.perm(n, len(weights))
        return transform[:-1], transform[-1].imag / 1e-30

    def survival_at(time: float) -> float:
        transform, mean = series()
        waves = (transform * np.exp(-1j * frequencies * float(time))).imag / frequencies
        return float(0.5 + (mean - float(time) + 2 * waves.sum()) / period)

    return survival_at
