"""Antiderivatives of the forms that loads and densities usually take, quickly and in a readable shape."""

from __future__ import annotations

import sympy as sp

from symload.formula.exact import exp, power, split_exponential, substitute, unseal
from symload.formula.functions import GammaQ, Phi

_MAX_DEGREE = 40


def by_rules(integrand: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """An antiderivative for generic parameters, or None if no rule fits."""
    constant, body = integrand.as_independent(x, as_Add=False)
    if not body.has(x):
        return integrand * x
    for rule in (_polynomial, _sum, _of_linear, _monomial, _gamma, _gaussian, _in_logarithm, _multiplied_out):
        if (found := rule(body, x)) is not None:
            return constant * found
    return None


def as_monomial(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, p) where `expr` is c x^p for positive x."""
    if not expr.has(x):
        return expr, sp.S.Zero
    if expr == x:
        return sp.S.One, sp.S.One
    if expr.is_Pow and not expr.exp.has(x) and (x.is_positive or expr.exp.is_Integer):
        inner = as_monomial(expr.base, x)
        if inner and (inner[1].is_real or expr.exp.is_Integer):
            return power(inner[0], expr.exp), unseal(inner[1] * expr.exp)
    if expr.is_Mul:
        parts = [part for factor in expr.args if (part := as_monomial(factor, x))]
        if len(parts) == len(expr.args):
            return sp.Mul(*(c for c, _ in parts)), unseal(sp.expand(sp.Add(*(p for _, p in parts))))
    return None


def _polynomial(body: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    if not body.is_polynomial(x) or any(part.exp > _MAX_DEGREE for part in body.atoms(sp.Pow) if part.has(x)):
        return None
    return sp.Add(*(c * x ** (k + 1) / (k + 1) for (k,), c in sp.Poly(body, x).terms()))


def _sum(body: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    terms = [by_rules(term, x) for term in body.args] if body.is_Add else [None]
    return None if None in terms else sp.Add(*terms)


def _of_linear(body: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """f(a + b x) for a power, an exponential, a sine or a cosine."""
    if body.is_Pow and not body.base.has(x):
        inner, outer = body.exp, body / sp.log(body.base)
    elif body.is_Pow and not body.exp.has(x):
        inner, raised = body.base, unseal(body.exp + 1)
        outer = sp.log(inner) if raised == 0 else power(inner, raised) / sp.together(raised)
    elif isinstance(body, sp.exp | sp.sin | sp.cos):
        inner = body.args[0]
        outer = {sp.exp: body, sp.sin: -sp.cos(inner), sp.cos: sp.sin(inner)}[body.func]
    else:
        return None
    slope = inner.diff(x)
    return None if slope.has(x) else outer / slope


def _monomial(body: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    if (monomial := as_monomial(body, x)) is None:
        return None
    return monomial[0] * sp.log(x) if monomial[1] == -1 else body * x / sp.together(monomial[1] + 1)


def _gamma(body: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """x^p exp(-c x^q): the substitution u = c x^q gives the incomplete gamma function."""
    front, exponent = split_exponential(body)
    outer, inner = as_monomial(front, x), as_monomial(-exponent, x)
    if not (outer and inner and x.is_positive and inner[0].is_positive and inner[1].is_positive):
        return None
    shape = sp.expand((outer[1] + 1) / inner[1])
    if not shape.is_positive:
        return None
    size = sp.powsimp(outer[0] * power(inner[0], -shape) / inner[1], combine="exp")
    return -size * sp.gamma(shape) * GammaQ(shape, -exponent)


def _gaussian(body: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """A polynomial times a bell: complete the square, then integrate by parts."""
    front, exponent = split_exponential(body)
    if not (front.is_polynomial(x) and exponent.is_polynomial(x) and sp.degree(exponent, x) == 2):
        return None
    a, b, c = sp.Poly(exponent, x).all_coeffs()
    if not a.is_negative:
        return None
    centre, width, z = sp.expand(-b / (2 * a)), sp.sqrt(-1 / (2 * a)), sp.Dummy()
    bell, total = sp.exp(-(z**2) / 2), sp.S.Zero
    moments = [-sp.sqrt(2 * sp.pi) * Phi(-z), -bell]
    for (k,), weight in reversed(sp.Poly(front.xreplace({x: centre + width * z}), z).all_terms()):
        moments.append((k + 1) * moments[k] - z ** (k + 1) * bell)
        total += weight * moments[k]
    return width * exp(sp.expand(c - b**2 / (4 * a))) * total.xreplace({z: (x - centre) / width})


def _in_logarithm(body: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """x^p exp(g(ln x)), by u = ln x."""
    front, exponent = split_exponential(body)
    u, monomial = sp.Dummy(real=True), as_monomial(front, x)
    exponent = exponent.xreplace({sp.log(x): u})
    if monomial is None or exponent.has(x) or not exponent.has(u):
        return None
    found = _gaussian(sp.exp(exponent + (monomial[1] + 1) * u), u)
    return None if found is None else monomial[0] * substitute(found, {u: sp.log(x)})


def _multiplied_out(body: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    expanded = sp.powsimp(sp.expand_mul(body, deep=False), combine="exp")
    return _sum(expanded, x) if expanded.is_Add and not body.is_Add else _of_linear(expanded, x)
