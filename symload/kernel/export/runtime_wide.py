"""Source for exported Python modules: decimal arithmetic that carries a bound on its error."""

import decimal
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

_INFINITY = Decimal("Infinity")


class _Wide:
    """A number, give or take `error`, for the arguments at which floats lose digits.

    An infinite error means that nothing is known, or that an infinite number is only an overflow.
    """

    def __init__(self, number: Any, error: Any = 0) -> None:
        self.number, self.error = Decimal(number), Decimal(error)
        if self.error.is_nan():
            self.error = _INFINITY
        if self.number.is_infinite() and self.error.is_finite():
            self.error = Decimal(0)

    @property
    def upper(self) -> Decimal:
        return abs(self.number) + self.error

    @property
    def has_sign(self) -> bool:
        return self.number.is_infinite() or abs(self.number) > 2 * self.error

    @property
    def is_unknown(self) -> bool:
        return self.number.is_finite() and self.error.is_infinite()

    def __neg__(self) -> "_Wide":
        return _Wide(self.number.copy_negate(), self.error)

    def __abs__(self) -> "_Wide":
        return _Wide(self.number.copy_abs(), self.error)

    def __add__(self, other: Any) -> "_Wide":
        y = _wide(other)
        if self.is_unknown or y.is_unknown:
            return _Wide(0, _INFINITY)
        total = _rounded(Decimal.__add__, self.number, y.number)
        return _Wide(total.number, total.error + self.error + y.error)

    def __sub__(self, other: Any) -> "_Wide":
        return self + -_wide(other)

    def __mul__(self, other: Any) -> "_Wide":
        y = _wide(other)
        product = _rounded(Decimal.__mul__, self.number, y.number)
        if product.number.is_finite():
            return _Wide(product.number, product.error + abs(self.number) * y.error + y.upper * self.error)
        small = min(self, y, key=lambda each: abs(each.number))
        if small.upper > 0 and (not small.has_sign or small.number.adjusted() < -(10**12)):
            return _Wide(0, _INFINITY)
        return _Wide(product.number, product.error + self.error + y.error)

    def __truediv__(self, other: Any) -> "_Wide":
        y = _wide(other)
        if y.upper == 0 or y.number.is_nan():
            return _Wide("NaN")
        if not y.has_sign:
            return _Wide(0, _INFINITY)
        if y.number.is_infinite():
            return self * _Wide(0, "1e-1000000000000000" if y.error else 0)
        ratio = _rounded(Decimal.__truediv__, self.number, y.number)
        inherited = self.error + (abs(ratio.number) * y.error if ratio.number.is_finite() else 0)
        return _Wide(ratio.number, ratio.error + inherited / (abs(y.number) - y.error))


def _wide(value: Any) -> _Wide:
    return value if isinstance(value, _Wide) else _Wide(value)


def _rounded(operation: Callable[..., Decimal], *numbers: Decimal) -> _Wide:
    context = decimal.getcontext()
    context.flags[decimal.Inexact] = False
    number = operation(*numbers)
    if not context.flags[decimal.Inexact]:
        return _Wide(number)
    return _Wide(number, abs(number).scaleb(1 - context.prec) + Decimal(1).scaleb(context.Emin))


def _wide_constant(digits: str) -> _Wide:
    number = Decimal(digits)
    return _Wide(number, Decimal(1).scaleb(int(number.as_tuple().exponent))) + 0


def _wide_compare(x: _Wide, y: _Wide, if_less: float, if_equal: float) -> float:
    """0 or 1, or 0.5 where more digits must decide. Sides that agree to 360 digits are equal."""
    gap = x - y
    if gap.number.is_nan():
        return if_equal if x.number == y.number else 0
    if gap.has_sign:
        return if_less if gap.number < 0 else 0
    return if_equal if gap.error <= abs(x.number).scaleb(-360) < _INFINITY else 0.5


def _wide_less(x: _Wide, y: _Wide) -> float:
    return _wide_compare(x, y, 1, 0)


def _wide_less_equal(x: _Wide, y: _Wide) -> float:
    return _wide_compare(x, y, 1, 1)


def _wide_equal(x: _Wide, y: _Wide) -> float:
    return _wide_compare(x, y, 0, 1)


def _wide_and(p: float, q: float) -> float:
    return min(p, q)


def _wide_or(p: float, q: float) -> float:
    return max(p, q)


def _wide_not(p: float) -> float:
    return 1 - p


def _wide_select(test: float, x: _Wide, y: _Wide) -> _Wide:
    return x if test == 1 else y if test == 0 else _Wide(0, _INFINITY)


def _settle(
    formula: Callable[..., _Wide], given: list[float], start: float, step: float, power: int
) -> Decimal:
    """The formula at start + step 10^power, with as many digits as it takes to fix a float; else NaN."""
    # No number of digits makes up for cancellation that far out.
    for digits in (50, 100) if abs(power) > 1600 else (50, 100, 200, 400, 800, 1600):
        decimal.getcontext().prec = digits
        at = _Wide(Decimal(step).scaleb(power)) + start if step else _Wide(start)
        value = formula(at, *map(_Wide, given[1:]))
        enough = max(abs(value.number).scaleb(-17), Decimal("1e-325"))
        if not value.number.is_finite() or value.error < enough:
            return value.number
    return Decimal("NaN")


def _limit(formula: Callable[..., _Wide], given: list[float], depth: int) -> float:
    """The limit at given[0] from inside, where the formula is flat or follows a power law; else NaN."""
    edge, near = given[0], []
    start, step = (0.0, 1.0) if edge in (0, math.inf) else (edge, -edge)
    for k in (1, 2, 3):
        near.append(_settle(formula, given, start, step, k * (depth if edge == math.inf else -depth)))
        if near[-1].is_nan():
            return math.nan
    if math.isclose(near[1], near[2], rel_tol=1e-15):
        return float(near[2])
    first, second = (near[1] / near[0]).ln(), (near[2] / near[1]).ln()
    if not abs(second / first - 1) < Decimal("1e-6"):
        return math.nan
    return 0.0 if second < 0 else math.copysign(math.inf, near[2])


def _recomputed(formula: Callable[..., _Wide], given: list[float]) -> float:
    if any(map(math.isnan, given)):
        return math.nan
    with decimal.localcontext(decimal.Context(Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])):
        value = float(_settle(formula, given, given[0], 0, 0))
        if math.isnan(value) and given[0] in (0, math.inf):
            value = _limit(formula, given, min(10**10, decimal.MAX_EMAX // 10**4))
        return _limit(formula, given, 77) if math.isnan(value) and given[0] > -math.inf else value


def _evaluate(fast: Callable[..., Any], wide: Callable[..., _Wide], *arguments: Any, edges: Any = ()) -> Any:
    """`fast` where its error bound allows; else a known limit from `edges`; else `wide`."""
    arrays = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in arguments))
    result = np.empty(arrays[0].shape)
    for start in range(0, result.size, 8192):
        columns = [array.flat[start : start + 8192] for array in arrays]
        block = result.reshape(-1)[start : start + 8192]
        with np.errstate(all="ignore"):
            block[:], trusted = fast(*columns)
            for index in np.flatnonzero(~np.broadcast_to(trusted, block.shape)):
                given = [float(column[index]) for column in columns]
                block[index] = edges[given[0]] if given[0] in edges else _recomputed(wide, given)
        block += 0.0  # No negative zero.
    return result if result.ndim else float(result)
