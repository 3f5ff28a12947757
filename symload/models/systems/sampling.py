"""Exact samples of a system's life. `factors[i]` acts on each survivor after i failures."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from symload.kernel import Floats
from symload.kernel.arrays import blocks
from symload.lifetime.numerics import Numerics

_DRAWS_AT_ONCE = 1 << 18


def sample_identical(
    unit: Numerics, n: int, factors: Floats, memory: str, count: int, rng: np.random.Generator
) -> Floats:
    """The survivors share one cumulative hazard, so they fail at the order statistics of n exponentials."""

    def draw(size: int) -> Floats:
        gaps = rng.standard_exponential((size, len(factors))) / (n - np.arange(len(factors)))
        if memory == "tampered":
            return unit.time_at((gaps / factors).sum(axis=1))
        levels = np.cumsum(gaps, axis=1)
        if memory == "exposure":
            return _exposed(_times(unit, levels), factors)
        ends = _times(unit, levels / factors)
        return ends[:, 0] + _elapsed(_times(unit, levels[:, :-1] / factors[1:]), ends[:, 1:]).sum(axis=1)

    return _in_blocks(draw, count, len(factors), factors)


def sample_different(
    units: Sequence[Numerics], factors: Floats, memory: str, count: int, rng: np.random.Generator
) -> Floats:
    """Each unit fails when its own cumulative hazard reaches its own exponential threshold."""

    def draw(size: int) -> Floats:
        thresholds = rng.standard_exponential((size, len(units)))
        if memory != "exposure":
            return _race(units, thresholds, factors, memory)
        ages = np.column_stack([unit.time_at(own) for unit, own in zip(units, thresholds.T, strict=True)])
        return _exposed(np.sort(ages, axis=1)[:, : len(factors)], factors)

    return _in_blocks(draw, count, len(units), factors)


def _in_blocks(draw: Callable[[int], Floats], count: int, width: int, factors: Floats) -> Floats:
    lives = np.full(count, np.inf)
    # Under a factor of zero nothing fails, so that stage never ends.
    if factors.all():
        for part in blocks(count, max(1, _DRAWS_AT_ONCE // width)):
            lives[part] = draw(part.stop - part.start)
    return lives


def _times(unit: Numerics, levels: Floats) -> Floats:
    return unit.time_at(levels.ravel()).reshape(levels.shape)


def _elapsed(start: Floats, end: Floats) -> Floats:
    """Infinite where the end never comes, whatever the start."""
    return np.maximum(end - np.where(end < np.inf, start, 0.0), 0.0)


def _exposed(ages: Floats, factors: Floats) -> Floats:
    """The life of systems whose units fail at these ascending ages."""
    return ages[:, 0] / factors[0] + (_elapsed(ages[:, :-1], ages[:, 1:]) / factors[1:]).sum(axis=1)


def _race(units: Sequence[Numerics], thresholds: Floats, factors: Floats, memory: str) -> Floats:
    now, left = np.zeros(len(thresholds)), thresholds.copy()
    working = np.ones(thresholds.shape, dtype=bool)
    for failures, factor in enumerate(factors):
        ages, levels, waits = np.zeros_like(left), np.zeros_like(left), np.full_like(left, np.inf)
        for j, unit in enumerate(units):
            rows = working[:, j]
            if memory == "conserved":
                level = (thresholds[rows, j] - left[rows, j]) / factor
                age = unit.time_at(level)
            else:
                age = now[rows]
                level = unit.cumhaz_at(age)
            ages[rows, j], levels[rows, j] = age, level
            waits[rows, j] = _elapsed(age, unit.time_at(level + left[rows, j] / factor))
        wait = waits.min(axis=1)
        now += wait
        if failures == len(factors) - 1:
            break
        working[np.arange(len(now)), waits.argmin(axis=1)] = False
        working[now == np.inf] = False
        for j, unit in enumerate(units):
            rows = working[:, j] & (ages[:, j] < np.inf)
            gained = unit.cumhaz_at(ages[rows, j] + wait[rows]) - levels[rows, j]
            left[rows, j] = np.clip(left[rows, j] - factor * gained, 0.0, left[rows, j])
    return now
