"""One stretch of a tail, from the Fourier series of the tail times exp(-tilt t).

The tilt makes the stretch the bulk of what is summed, so the error is small beside the tail itself. Times
are in units of the stages' `typical`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from symload.kernel import Floats
from symload.models.systems.general_table import Values, from_tail
from symload.models.systems.laplace import transform
from symload.models.systems.laplace_grid import Grid
from symload.models.systems.laplace_stages import Stages

_TILTS = np.array([2.2, 1.5, 1.0, 0.75, 0.55, 0.4, 0.27, 0.15, 0.05, 0.0])
_MAX_TERMS = 6000
_MAX_WORK = 4e7
_CELLS_AT_ONCE = 20_000


class Stretch(NamedTuple):
    """The times to cover, outwards, with a forecast of the log of the tail at them and of its shape."""

    times: Floats
    ln_tails: Floats
    slope: float
    width: float

    @property
    def upper(self) -> bool:
        return bool(self.times[-1] > self.times[0])


def wanted_error(ln_tail: Any) -> Any:
    """The relative error that a window aims for, a hundredth or less of what is promised."""
    return np.clip(1e-12 * np.exp(np.minimum(-ln_tail, 20)), 2e-12, 1e-9)


@dataclass(frozen=True)
class Window:
    """`ratios[j]` is the transform at tilt + 2πi j / period, over `exp(ln_size)`, its value at the tilt."""

    tilt: float
    period: float
    ln_size: float
    ratios: Any
    noise: float
    ln_dropped: float
    of_survival: bool

    def __call__(self, t: Floats) -> Values:
        ln_tail, ln_density, cut, noise = self.tail(t)
        return from_tail(ln_tail, ln_density, cut + noise, self.of_survival or self.tilt < 0)

    def tail(self, t: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The logs of the tail and the density, and the tail's relative errors from the cut and otherwise."""
        s = self.tilt + 2j * np.pi / self.period * np.arange(len(self.ratios))
        gains = np.ones(len(s)) if self.of_survival else np.sign(self.tilt) / s
        gains[0] /= 2
        terms = self.ratios * gains
        slopes = terms * s * (1 if self.tilt > 0 and not self.of_survival else -1)
        waves = np.exp(1j * np.outer(t, s.imag))
        full, short = _filters(len(s), 1.0), _filters(len(s), 0.85)
        tails, densities = (waves @ (terms[:, None] * full)).real, (waves @ (slopes[:, None] * full)).real
        # A cut may agree with a shorter one by chance at one time, but not along with its slope.
        cuts = abs(waves @ (terms[:, None] * (full - short)))
        best = np.arange(len(t)), cuts.argmin(axis=1)
        tail, density = np.maximum(tails[best], 1e-300), np.maximum(densities[best], 1e-300)
        ln_factor = self.ln_size + self.tilt * t + math.log(2 / self.period)
        ln_tail = np.log(tail) + ln_factor
        noise = self.noise * np.linalg.norm(gains) + 2e-16 * abs(terms) @ (1 + abs(s) * t.max())
        dropped = np.exp(np.minimum(self.ln_dropped - ln_tail, 0))
        return ln_tail, np.log(density) + ln_factor, cuts[best] / tail, noise / tail + dropped


def _filters(count: int, share: float) -> Floats:
    """Three ways to end a series. A soft end hides a distant kink; a hard end suits terms that have died out."""
    from scipy.special import erfc

    place, flat = np.arange(count)[:, None] / (count * share), np.array([0.0, 0.4, 0.8])
    return erfc(11.4 * ((place - flat) / (1 - flat) - 0.5)) / 2


def open_window(stages: Stages, stretch: Stretch) -> Window:
    """Adds terms until the stretch is covered, or more would not help, or the work runs out."""
    ln_dropped = float((stretch.ln_tails + np.log(wanted_error(stretch.ln_tails) / 30)).min())
    grid, tilt, period = (_upper_plan if stretch.upper else _lower_plan)(stages, stretch, ln_dropped)
    step, ratios, sizes = 2 * np.pi / period, np.ones(1, dtype=complex), []
    count = max(12, math.ceil(min(10 / stretch.width / step, _MAX_TERMS)))
    while True:
        grid = grid.refined(tilt, step * count)
        cells = int(grid.active.sum())
        batch = max(16, _CELLS_AT_ONCE // int(grid.active.sum(axis=1).max()))
        for first in range(len(ratios), count, batch):
            size, more = transform(grid, np.array([tilt]), first * step, step, min(batch, count - first))
            ratios = np.append(ratios, more)
        sizes.append(float(size[0]))
        noise = 3e-16 * math.sqrt(stages.count)
        window = Window(tilt, period, sizes[-1], ratios, noise, ln_dropped, grid.occupancy)
        ln_tail, _, cut, rest = window.tail(stretch.times)
        if (cut <= np.maximum(wanted_error(ln_tail), rest)).all():
            return window
        if 2 * count > _MAX_TERMS or 16 * cells * count * 3 > _MAX_WORK:
            return window
        count = math.ceil(count * (1.5 if cut.min() < 1e-7 else 2.2))


def _lower_plan(stages: Stages, stretch: Stretch, ln_dropped: float) -> tuple[Grid, float, float]:
    near, far = stretch.times[[0, -1]]
    tilts = (stretch.slope + 2.5 / stretch.width) * _TILTS
    ceiling = float(stages.levels_at(far / 2).min())
    grid = Grid.between(stages, *stages.bounds(ln_dropped - math.log(stages.count), ceiling))
    grid = grid.planned(tilts[0], 6 / stretch.width, 0.0, near + min(near, 16 * stretch.width))
    return _tilted(grid, stretch, tilts)


def _upper_plan(stages: Stages, stretch: Stretch, ln_dropped: float) -> tuple[Grid, float, float]:
    near, far = stretch.times[[0, -1]]
    tilts = -(stretch.slope + 1.5 / stretch.width) * _TILTS
    low, high = stages.bounds(ln_dropped - math.log(stages.count))
    longest = stages.clocks(np.arange(stages.count), high)[0].max()
    if longest < 4 * far or not stages.unit.smooth or stages.unit.end < math.inf:
        grid = Grid.between(stages, low, high)
        shortest = near - max(16 * stretch.width, 12 / stretch.slope)
        return _tilted(grid.planned(tilts[0], 6 / stretch.width, shortest, math.inf), stretch, tilts)
    return _heavy_plan(Grid.between(stages, low, high, occupancy=True), stretch)


def _tilted(grid: Grid, stretch: Stretch, tilts: Floats) -> tuple[Grid, float, float]:
    """The tilt with the least rounding error, and a period that Chernoff's bounds show to be long enough."""
    ln_sizes, _ = transform(grid, tilts)
    # Rounding, over what is wanted, at each time for each tilt. The start must be met; the rest is a gain.
    excess = ln_sizes[:, None] + np.outer(tilts, stretch.times) - stretch.ln_tails
    margins = excess - np.log(wanted_error(stretch.ln_tails) / 30)
    chosen = 1 + int(np.maximum(margins[1:-1, 0] + 2, margins[1:-1, len(stretch.times) * 2 // 3]).argmin())
    with np.errstate(divide="ignore"):
        periods = margins.max(axis=1) / abs(tilts - tilts[chosen])
    least, most = grid.support()
    outer = most - stretch.times[0] if stretch.upper else stretch.times[0] - least
    period = max(periods[chosen + 1 :].min(), min(periods[:chosen].min(), outer))
    return grid, float(tilts[chosen]), float(period)


def _heavy_plan(grid: Grid, stretch: Stretch) -> tuple[Grid, float, float]:
    """A heavy tail allows no tilt. So stop the paths that have outlived the stretch, and invert the survival."""
    near, far = stretch.times[[0, -1]]
    grid = grid.planned(8 / far, 60 / near, 0.0, far + near)
    longest = grid.support()[1]
    if longest > (8 if stretch.ln_tails[-1] > -12 else 40) * far:
        return grid, 3.3 / far, 8 * far
    tilts = -np.linspace(0.0, 8 / far, 9)[1:] if stretch.ln_tails[-1] < -6 else np.array([-0.1 / far])
    ln_sizes, _ = transform(grid, tilts)
    return grid, float(tilts[(ln_sizes + tilts * (near + far) / 2).argmin()]), 1.05 * max(longest, far + near)
