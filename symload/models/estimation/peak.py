"""The maximum of a smooth log-likelihood, and the intervals around it.

A law may be undefined for some of its parameters, and their scales may differ by many decades. So the
search measures each scale, and steps back from where the likelihood has no value; SciPy's line searches
give up there.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from symload.errors import AccuracyWarning, SymloadError, warn
from symload.models.estimation.profile import crossing, normal_quantile
from symload.models.estimation.spells import Floats

Surface = Callable[[Floats], tuple[float, Floats]]
"""The log-likelihood and its gradient."""


class NoMaximum(SymloadError):
    """The likelihood is flat, or keeps rising, in some direction."""


@dataclass(frozen=True, eq=False)
class Peak:
    surface: Surface
    logged: Mapping[str, bool]
    """Each parameter, and whether its coordinate is its logarithm."""
    x: Floats
    height: float
    information: Floats

    def params(self, x: Floats) -> dict[str, float]:
        with np.errstate(over="ignore"):
            return {
                name: float(np.exp(c) if log else c)
                for (name, log), c in zip(self.logged.items(), x, strict=True)
            }

    def axes(self, step: float) -> Iterator[tuple[dict[str, float], dict[str, float]]]:
        for axis in _axes(self.information).T:
            yield self.params(self.x + step * axis), self.params(self.x - step * axis)

    def interval(self, name: str, level: float) -> tuple[float, float]:
        index = list(self.logged).index(name)
        column = _inverse(self.information)[:, index]
        z = normal_quantile(level)
        step = z * np.sqrt(column[index])
        profile = _Profile(self, index, column / column[index])
        ends = [crossing(profile, side * step, z) for side in (-1, 1)]
        if profile.doubt:
            warn(f"the interval of {name}: {profile.doubt}", AccuracyWarning)
        low, high = (self.params(np.full(len(self.x), self.x[index] + end))[name] for end in ends)
        return low, high


class _Profile:
    """The drop from the peak with one coordinate moved and held, and the others at their best."""

    def __init__(self, peak: Peak, index: int, ridge: Floats) -> None:
        self.peak, self.ridge = peak, ridge
        self.free = np.arange(len(peak.x)) != index
        self.inverse = _inverse(peak.information[np.ix_(self.free, self.free)])
        self.solved = {0.0: peak.x}
        self.doubt = ""

    def __call__(self, offset: float) -> float:
        start = self._approach(offset)
        held = _holding(self.peak.surface, start, self.free)
        best, height, settled = _climb(held, start[self.free], self.inverse, 1e-13)
        if not np.isfinite(height):
            return np.inf
        if not settled and not self.doubt and height <= self.peak.height:
            best, height, _, settled = _ascend(held, best, 1e-10)
        if height > self.peak.height + 1e-6:
            self.doubt = "the likelihood rises above the estimate's further out, as ties can make it"
        elif not settled:
            self.doubt = self.doubt or "the profile likelihood has not settled, so it may be too narrow"
        self.solved[offset] = start
        start[self.free] = best
        return self.peak.height - height

    def _approach(self, offset: float) -> Floats:
        """A start extrapolated from the nearest solved point; a bent ridge is followed in shorter steps."""
        for _ in range(4):
            near = min(self.solved, key=lambda known: abs(known - offset))
            slopes = [
                self.ridge,
                1.0 * ~self.free,
                *([(self.solved[near] - self.peak.x) / near] if near else []),
            ]
            starts = (self.solved[near] + (offset - near) * slope for slope in slopes)
            height, start = max(((self.peak.surface(x)[0], x) for x in starts), key=lambda pair: pair[0])
            if (
                self.doubt
                or len(self.solved) > 60
                or not 30 < self.peak.surface(self.solved[near])[0] - height < np.inf
            ):
                break
            self((near + offset) / 2)
        return start


def find_peak(surface: Surface, logged: Mapping[str, bool], start: Floats) -> Peak:
    surface = _guarded(surface)
    x, height, information, settled = _ascend(surface, start, 1e-18)
    loose = _loose(surface, x, height, information) if np.isfinite(height) else np.ones(len(x), dtype=bool)
    if loose.any() or not settled:
        names = ", ".join(name for name, bad in zip(logged, loose, strict=True) if bad or not loose.any())
        raise NoMaximum(
            f"no finite estimate of {names}: the likelihood keeps rising, or cannot tell them apart"
        )
    return Peak(surface, logged, x, height, information)


def highest(surface: Surface, start: Floats) -> float:
    """The likelihood's upper bound, whether or not a finite point reaches it."""
    return _ascend(_guarded(surface), start, 1e-12)[1]


def _guarded(surface: Surface) -> Surface:
    def guarded(x: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            height, slope = surface(x)
        defined = np.isfinite(height) and (np.abs(slope) < 1e150).all()
        return (float(height), slope) if defined else (-np.inf, np.full(len(x), np.nan))

    return guarded


def _holding(surface: Surface, point: Floats, free: np.ndarray) -> Surface:
    def held(values: Floats) -> tuple[float, Floats]:
        x = point.copy()
        x[free] = values
        height, slope = surface(x)
        return height, slope[free]

    return held


def _ascend(surface: Surface, x: Floats, tolerance: float) -> tuple[Floats, float, Floats, bool]:
    """Climb, measuring the curvature afresh until it confirms that the top is reached."""
    steps = 1e-5 * np.maximum(np.abs(x), 1e-3)
    for _ in range(12):
        information = np.array([_curvature(surface, x, index, steps) for index in range(len(x))])
        information = np.nan_to_num((information + information.T) / 2)
        before, inverse = x, _inverse(information)
        x, height, settled = _climb(surface, x, inverse, tolerance)
        if not np.isfinite(height) or (settled and abs((x - before) @ information @ (x - before)) < 1e-10):
            break
    return x, height, information, settled


def _curvature(surface: Surface, x: Floats, index: int, steps: Floats) -> Floats:
    """A row of the information matrix. Its step is tuned in place to a thousandth of a standard error."""
    for _ in range(12):
        move = np.where(np.arange(len(x)) == index, steps[index], 0)
        row = (surface(x - move)[1] - surface(x + move)[1]) / (2 * steps[index])
        size = 1e3 * steps[index] * np.sqrt(abs(row[index]))
        if 0.1 < size < 3:
            break
        steps[index] /= 100 if np.isnan(size) else np.clip(size, 0.01, 100)
    return row


@np.errstate(all="ignore")
def _climb(surface: Surface, x: Floats, inverse: Floats, tolerance: float) -> tuple[Floats, float, bool]:
    """BFGS with step halving. It has settled when a full step would gain less than `tolerance`."""
    height, slope = surface(x)
    for _ in range(60):
        step = inverse @ slope
        if not slope @ step > tolerance:
            return x, height, bool(abs(slope @ step) <= tolerance)
        rounding = 1e-13 * (abs(height) + 100)
        for attempt in range(24):
            new_height, new_slope = surface(x + step)
            if new_height >= height + 1e-4 * (slope @ step) - rounding:
                break
            step = step / 2 ** (1 + attempt // 3)
        else:
            break
        change = slope - new_slope
        if (bend := change @ step) > 0:
            turn = np.eye(len(x)) - np.outer(step, change) / bend
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / bend
        x, height, slope = x + step, new_height, new_slope
    return x, height, False


def _axes(information: Floats) -> Floats:
    """Columns A with A Aᵀ the inverse of the information, its curvatures all made positive."""
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-100))
    curvatures, directions = np.linalg.eigh(information * np.outer(scale, scale))
    return scale[:, None] * directions / np.sqrt(np.maximum(np.abs(curvatures), 1e-13))


def _inverse(information: Floats) -> Floats:
    axes = _axes(information)
    return axes @ axes.T


def _loose(surface: Surface, x: Floats, height: float, information: Floats) -> np.ndarray:
    """The coordinates along which the surface is not the bowl that its curvature promises."""
    loose = np.zeros(len(x), dtype=bool)
    step = 0.003 + 1e-6 * np.sqrt(abs(height))  # far enough for the drop to show above rounding
    for axis in _axes(information).T:
        drops = np.array([height - surface(x + side * step * axis)[0] for side in (-1, 1)]) / (step**2 / 2)
        if not ((drops > 0.3) & (drops < 3)).all():
            share = np.abs(axis) * np.sqrt(np.abs(np.diag(information)) + 1e-100)
            loose |= share >= 0.05 * share.max()
    return loose
