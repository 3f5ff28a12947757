"""Source for exported Python modules: functions of wide numbers."""

import decimal
from decimal import Decimal

from symload.kernel.export.runtime_wide import _INFINITY, _rounded, _Wide, _wide_less, _wide_select

_MAX_SHAPE = 10**7  # Past this, the incomplete gamma function would take minutes.


def _wide_floor(x: _Wide) -> _Wide:
    if not x.error:
        return _Wide(x.number.to_integral_value(decimal.ROUND_FLOOR))
    nearest = _Wide(x.number.to_integral_value())
    return _wide_select(_wide_less(x, nearest) if x.error < 0.25 else 0.5, nearest - 1, nearest)


def _wide_exp(x: _Wide) -> _Wide:
    if x.has_sign and abs(x.number) > 10**17 and (x.error or x.number.is_finite()):
        return _Wide(_INFINITY, _INFINITY) if x.number > 0 else _Wide(0, "1e-10000000000000000")
    if x.error > 0.5:
        return _Wide(0, _INFINITY)
    value = _rounded(Decimal.exp, x.number)
    return _Wide(value.number, value.error + 2 * value.number * x.error) if x.error else value


def _wide_expm1(x: _Wide) -> _Wide:
    return _wide_exp(x) - 1


def _wide_log(x: _Wide) -> _Wide:
    if x.error and not x.number.is_nan() and (not x.has_sign or x.error.is_infinite()):
        return _Wide(0, _INFINITY)
    value = _rounded(Decimal.ln, x.number)
    return _Wide(value.number, value.error + 2 * x.error / x.number) if x.error else value


def _wide_power(x: _Wide, y: _Wide) -> _Wide:
    if y.upper == 0 and not x.number.is_nan():
        return _Wide(1)
    if not x.has_sign and x.upper < 1 and y.has_sign and y.number > 0:
        return _Wide(0, x.upper ** (y.number / 2))
    whole = not y.error and y.number == y.number.to_integral_value()
    result = _wide_exp(y * _wide_log(abs(x) if whole else x))
    return -result if whole and x.number < 0 and y.number % 2 else result


def _wide_sqrt(x: _Wide) -> _Wide:
    return _wide_power(x, _Wide(0.5))


def _has_converged(total: _Wide, term: _Wide) -> bool:
    """Whether a series' latest term no longer shows in its sum."""
    return not term.upper > total.upper.scaleb(-decimal.getcontext().prec)


def _atan_series(z: _Wide) -> _Wide:
    if not z.upper < 0.5:
        return _Wide(0, _INFINITY)
    total, factor, k = z, -z * z, 3
    while not _has_converged(total, z):
        z *= factor
        total, k = total + z / k, k + 2
    return total + _Wide(0, z.upper)


def _wide_pi() -> _Wide:
    """Machin's formula."""
    return _atan_series(_Wide(1) / 5) * 16 - _atan_series(_Wide(1) / 239) * 4


def _wide_wave(x: _Wide, order: int) -> _Wide:
    """Taylor's series for the sine from order 1, and for the cosine from order 0."""
    if not x.number.is_finite():
        return _Wide("NaN")
    if x.upper > 8:
        turn = _wide_pi() * 2
        x -= turn * (x / turn).number.to_integral_value()
    if x.upper > 8:
        return _Wide(0, _INFINITY)
    total = term = x if order else _Wide(1)
    while not _has_converged(total, term):
        order += 2
        term = term * x * x / (order * (1 - order))
        total += term
    return total + _Wide(0, term.upper)


def _wide_sin(x: _Wide) -> _Wide:
    return _wide_wave(x, 1)


def _wide_cos(x: _Wide) -> _Wide:
    return _wide_wave(x, 0)


def _wide_atan(x: _Wide) -> _Wide:
    if x.number.is_infinite():
        return _wide_pi() / (2 if x.number > 0 else -2)
    for _ in range(3):
        x /= _wide_sqrt(x * x + 1) + 1
    return _atan_series(x) * 8


def _wide_tanh(x: _Wide) -> _Wide:
    return _Wide(-2) / (_wide_exp(x * 2) + 1) + 1


def _wide_lambert_w(x: _Wide) -> _Wide:
    """The principal branch, by Newton's method on w + ln w = ln x. The last step carries the error of x."""
    if x.number < -0.3678794411714424 or not x.number.is_finite():
        return x if x.number > 0 else _Wide("NaN")
    if not x.has_sign:
        return _Wide(0, 2 * x.upper if x.upper < 0.1 else _INFINITY)
    w = x if x.number < 1 else _wide_log(x + 1)
    for _ in range(100):
        before = _Wide(w.number)
        w = before / (before + 1) * (_wide_log(x / before) + 1)
        if not abs((step := w - before).number) > 256 * step.error:
            return w + _Wide(0, step.upper)
    return _Wide(0, _INFINITY)


def _wide_gamma_series(a: _Wide, x: _Wide) -> _Wide:
    """The sum of x^k / ((a + 1) ... (a + k)) over k >= 0."""
    if a.number > _MAX_SHAPE:
        return _Wide(0, _INFINITY)
    total = term = _Wide(1)
    for k in range(1, 200_000):
        term = term * x / (a + k)
        total += term
        if not total.upper.is_finite():
            return total
        if (excess := a.number + k - x.number) > 1 and _has_converged(total, term):
            return total + _Wide(0, term.upper * x.upper / excess)
    return _Wide(0, _INFINITY)


def _wide_gamma_fraction(a: _Wide, x: _Wide) -> _Wide:
    """Legendre's continued fraction for x^a e^-x / Gamma(a, x), deepened until it stops changing."""
    if a.number > _MAX_SHAPE:
        return _Wide(0, _INFINITY)
    gap, earlier = x - a, _Wide(0)
    for depth in (2**k for k in range(3, 18)):
        value = gap + (2 * depth + 1)
        for k in range(depth, 0, -1):
            value = gap + (2 * k - 1) + (a - k) * k / value
        if not abs((change := value - earlier).number) > 256 * change.error:
            return value + _Wide(0, change.upper)
        earlier = value
    return _Wide(0, _INFINITY)


def _wide_gamma(a: _Wide) -> _Wide:
    """The lower and the upper incomplete function, split where both converge well."""
    split = _Wide(a.number.max(0).to_integral_value() + decimal.getcontext().prec)
    parts = _wide_gamma_series(a, split) / a + _Wide(1) / _wide_gamma_fraction(a, split)
    return _wide_exp(a * _wide_log(split) - split) * parts


def _wide_log_gamma(a: _Wide) -> _Wide:
    return _wide_log(_wide_gamma(a))


def _wide_log_gamma_q(a: _Wide, x: _Wide) -> _Wide:
    if x.number == _INFINITY and not x.error:
        return -x
    if x.number > a.number + decimal.getcontext().prec:
        return a * _wide_log(x) - x - _wide_log(_wide_gamma(a) * _wide_gamma_fraction(a, x))
    lower = _wide_power(x, a) * _wide_exp(-x) / (_wide_gamma(a) * a) * _wide_gamma_series(a, x)
    return _wide_log(-lower + 1)


def _wide_erfc(x: _Wide) -> _Wide:
    far_value = 2 if x.number < 0 else 0
    if x.number.is_infinite() and not x.error:
        return _Wide(far_value)
    square = x * x
    weight = x * _wide_exp(-square) / _wide_sqrt(_wide_pi())
    if square.number > decimal.getcontext().prec:
        return weight / _wide_gamma_fraction(_Wide(0.5), square) + far_value
    return weight * _wide_gamma_series(_Wide(0.5), square) * -2 + 1


def _wide_erf(x: _Wide) -> _Wide:
    return -_wide_erfc(x) + 1


def _wide_log_phi(z: _Wide) -> _Wide:
    return _wide_log(_wide_erfc(-z / _wide_sqrt(_Wide(2))) / 2)
