"""What a unit's formula shows of its reduced rate: whether it is monotone, and its inverse."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symload.errors import SymloadError
from symload.formula import TIME, attempt, invert, is_smooth, substitute
from symload.formula.antiderivatives import as_monomial
from symload.lifetime import Theory
from symload.proof import Positive, Step

t = TIME
_CALLS = 300_000


def power_law(cumhaz: sp.Expr | None) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, p) where the cumulative hazard is c t^p."""
    found = None if cumhaz is None else as_monomial(cumhaz, t)
    return found if found and found[1] != 0 else None


def inverse_rate(cumhaz: sp.Expr | None) -> Callable[[sp.Expr], sp.Expr] | None:
    """The age as a function of Λ/λ, the reciprocal of the reduced rate, where there is one in closed form."""
    if cumhaz is None or isinstance(cumhaz, sp.Piecewise) or not is_smooth(cumhaz, t):
        return None
    if law := power_law(cumhaz):
        return lambda ratio: law[1] * ratio
    ratio = sp.Dummy("ratio", positive=True)
    age = attempt(lambda: _by_quadratic(cumhaz, ratio), _CALLS)
    if age is None:
        age = attempt(lambda: invert(sp.expand(cumhaz / cumhaz.diff(t)), t, ratio), _CALLS)
    return None if age is None else lambda value: substitute(age, {ratio: value})


def _by_quadratic(cumhaz: sp.Expr, ratio: sp.Symbol) -> sp.Expr | None:
    """A hazard that rises linearly gives a quadratic with one positive root."""
    if not cumhaz.is_polynomial(t) or sp.degree(cumhaz, t) != 2:
        return None
    a, b, c = sp.Poly(cumhaz - ratio * cumhaz.diff(t), t).all_coeffs()
    if not (a.is_positive and c.is_negative):
        return None
    return (sp.sqrt(sp.expand(b**2 - 4 * a * c)) - b) / (2 * a)


def is_proved_falling(unit: Theory) -> bool:
    """Whether the reduced rate is proved to fall, for all values of the parameters."""
    cumhaz = unit.derive("cumhaz")
    if not cumhaz.closed or not is_smooth(cumhaz.expr, t):
        return False
    slope = sp.Derivative(unit.derive("hazard").expr / cumhaz.expr, t)
    claim = Step(slope, sp.S.Zero, "The reduced rate falls.", lambda _: [Positive(-slope)], relation="<")
    try:
        return claim.verify(cumhaz.conditions).status == "proved"
    except SymloadError:
        return False
