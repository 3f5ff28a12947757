"""A lifetime held as polynomial pieces of ln cumhaz and ln hazard, so that many points cost as much as few."""

from __future__ import annotations

import math
import threading
import warnings
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from symload.errors import AccuracyWarning
from symload.kernel import Floats, solve_increasing
from symload.lifetime.numerics import Numerics

_NODES = np.cos(np.linspace(np.pi, 0, 17))
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T
SPAN = 2.0
_MAX_PIECES = 400
_LN_TAIL = math.log(1e-12)
LN_UNDERFLOW = -800.0
_LN_ROUNDED = -39.0


class Values(NamedTuple):
    """The error is the estimated relative error of the cumulative hazard."""

    ln_cumhaz: Floats
    ln_hazard: Floats
    error: Floats


class Piece(NamedTuple):
    low: float
    high: float
    coefficients: Floats
    error: float


class Table:
    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces = sorted(pieces, key=lambda piece: piece.low)
        self.low, self.high, coefficients, self.error = map(np.array, zip(*self.pieces, strict=True))
        self.coefficients = np.ascontiguousarray(coefficients.transpose(2, 1, 0))

    def __call__(self, x: Floats) -> Values:
        index = np.maximum(np.searchsorted(self.low, x, side="right") - 1, 0)
        twice = 4 * (x - self.low[index]) / (self.high - self.low)[index] - 2
        last, before = np.zeros((2, 2, len(x)))
        for row in self.coefficients[:0:-1]:
            last, before = row.take(index, axis=1) + twice * last - before, last
        both = self.coefficients[0].take(index, axis=1) + twice / 2 * last - before
        return Values(both[0], both[1], self.error[index])


class LazyTable:
    """Fixed spans, each tabulated when first needed, so that no value depends on the order of the calls."""

    def __init__(self, function: Callable[[Floats], Values], tolerance: float, ignored: float) -> None:
        self.function, self.tolerance, self.ignored = function, tolerance, ignored
        self.lock = threading.RLock()
        self.spans: set[int] = set()
        self.pieces: list[Piece] = []

    def covering(self, x: Floats) -> Table:
        with self.lock:
            if missing := set(np.unique(np.floor(x / SPAN)).astype(int).tolist()) - self.spans:
                low = SPAN * np.array(sorted(missing))
                self.pieces += tabulate(self.function, low, low + SPAN, self.tolerance, self.ignored)
                self.table = Table(self.pieces)
                self.spans |= missing
            return self.table


def tabulate(
    function: Callable[[Floats], Values],
    low: Floats,
    high: Floats,
    tolerance: float = 1e-12,
    ignored: float = math.inf,
) -> list[Piece]:
    """Halves each interval until a polynomial is as good as the function's own values.

    Where the first of them is larger in size than `ignored`, any fit will do.
    """
    pieces: list[Piece] = []
    limit = _MAX_PIECES * len(low)
    while len(low):
        points = (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * _NODES
        values = np.reshape(function(points.ravel()), (3, *points.shape))
        coefficients = values[:2] @ _TO_COEFFICIENTS
        misfit = abs(coefficients[..., -3:]).max(axis=2)
        noise = values[2].max(axis=1) + 1e-15 * abs(values[:2]).max(axis=(0, 2))
        done = (misfit[0] <= tolerance + noise) & (misfit[1] <= 100 * (tolerance + noise))
        done |= (high - low < 1e-9) | (len(pieces) + 2 * len(low) > limit)
        done |= abs(values[0]).min(axis=1) > ignored
        error = noise + misfit[0]
        pieces += [Piece(low[j], high[j], coefficients[:, j], error[j]) for j in np.flatnonzero(done)]
        low, high = low[~done], high[~done]
        low, high = np.append(low, (low + high) / 2), np.append((low + high) / 2, high)
    return pieces


def from_tail(ln_tail: Floats, ln_density: Floats, error: Floats, upper: Floats | bool) -> Values:
    """From the survival where `upper`, or else the failure probability, and its relative error."""
    with np.errstate(all="ignore"):
        tail = np.exp(ln_tail)
        stretch = np.where(tail > 1e-17, -np.log1p(-tail) / tail, 1.0)
        return Values(
            np.where(upper, np.log(-ln_tail), ln_tail + np.log(stretch)),
            ln_density - np.where(upper, ln_tail, np.log1p(-tail)),
            error / np.where(upper, -ln_tail, stretch * (1 - tail)),
        )


def allowed_error(ln_cumhaz: Floats) -> Floats:
    """What the contract allows: 1e-10 in a probability and 1e-6 of a tail, then 1e-6 of the cumhaz."""
    cumhaz = np.exp(np.clip(ln_cumhaz, -50, 4))
    within = np.minimum(1e-10 * np.exp(cumhaz) / cumhaz, 1e-6 / np.maximum(cumhaz, 1))
    return np.where(cumhaz > -_LN_TAIL, 1e-6, within)


class Tabulated(Numerics):
    """Tables run over `position(t)`, in which a power law at either end of life is a straight line."""

    tolerance = 1e-10

    def __init__(self, typical: float, end: float) -> None:
        self.typical, self.end = typical, end

    @abstractmethod
    def values(self, x: Floats) -> Values:
        """At these positions, without warning."""

    def passing(self, cumhaz: float, side: int, limit: float) -> float:
        """A time before (-1) or after (1) which the cumulative hazard is past this value.

        The search need go no further than the time `limit`, and may give up with zero or infinity.
        """
        return math.inf if side > 0 else 0.0

    def settled(self, quantity: str, t: Floats) -> Floats:
        """`t`, with zero or infinity where that gives the same float. Far tails cost most, and may warn."""
        first, last = np.fmin.reduce(t, None, initial=math.inf), np.fmax.reduce(t, None, initial=0.0)
        if quantity == "sf" and first < self.typical:
            early = self.passing(math.exp(_LN_ROUNDED), -1, np.min(t, where=t > 0, initial=self.typical))
            t = np.where(t < early, 0.0, t) if first < early else t
        if quantity in ("sf", "cdf", "pdf") and last > self.typical:
            level = -(_LN_ROUNDED if quantity == "cdf" else LN_UNDERFLOW)
            late = self.passing(level, 1, np.max(t, where=t < self.end, initial=self.typical))
            t = np.where(t > late, math.inf, t) if last > late else t
        return t

    def position(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(t) - np.log(self.typical if self.end == math.inf else self.end - t)

    def time(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            if self.end == math.inf:
                return np.exp(x + math.log(self.typical))
            return np.where(x < -40, np.exp(x + math.log(self.end)), self.end / (1 + np.exp(-x)))

    def ln_pace(self, x: Floats) -> Floats:
        """The log of the slope of `time`."""
        if self.end == math.inf:
            return x + math.log(self.typical)
        return math.log(self.end) - np.logaddexp(0, x) - np.logaddexp(0, -x)

    def pace(self, x: Floats) -> Floats:
        return _exp(self.ln_pace(x))

    def cumhaz(self, t: Floats) -> Floats:
        return _exp(self._checked(t).ln_cumhaz)

    def hazard(self, t: Floats) -> Floats:
        result = np.empty(len(t))
        result[t > 0] = _exp(self._checked(t[t > 0]).ln_hazard)
        if (t == 0).any():
            result[t == 0] = self.initial_hazard()
        return result

    def final_hazard(self) -> float:
        return self._limit(1)

    def inverse(self, level: Floats) -> Floats:
        found, reached = np.full(len(level), math.inf), level < self.total_cumhaz()
        if not reached.any():
            return found
        # The search may stray, but need not open the tails beyond the levels that are wanted.
        first = self.passing(0.99 * level.min(), -1, 0.0) * (1 + 1e-13)
        last = self.passing(1.01 * level[reached].max(), 1, self.end) * (1 - 1e-13)

        def quietly(part: int) -> Callable[[Floats], Floats]:
            return lambda t: _exp(self.values(self.position(np.clip(t, first, last)))[part])

        found[reached] = solve_increasing(quietly(0), quietly(1), level[reached], self.typical, self.end)
        self._checked(found[(found > 0) & (found < self.end)])
        return found

    def initial_hazard(self) -> float:
        return self._limit(-1)

    def _limit(self, side: int) -> float:
        """The hazard at time zero (-1) or at infinity (1), from its trend far out."""
        near, far = self.values(side * np.array([100.0, 200.0])).ln_hazard
        return math.exp(far) if abs(far - near) < 1e-3 else math.inf if far > near or far > 700 else 0.0

    def _checked(self, t: Floats) -> Values:
        if not len(t):
            return Values(t, t, t)
        values = self.values(self.position(t))
        # Next to a finite end, the rounding of t itself counts for more than the method's error.
        allowed = allowed_error(values.ln_cumhaz) + 1e-13 / (1 - t / self.end)
        if (missed := (values.error > allowed) & (abs(values.ln_cumhaz) < 709)).any():
            worst = np.flatnonzero(missed)[values.error[missed].argmax()]
            warnings.warn(
                f"the system's cumulative hazard at t = {t[worst]:.6g}, {_exp(values.ln_cumhaz)[worst]:.6g}, "
                f"has an estimated relative error of {values.error[worst]:.0e}",
                AccuracyWarning,
                stacklevel=2,
            )
        return values


def _exp(x: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(x)
