"""The theories of lifetimes that are stated outright: by their survival, or by their hazard."""

from __future__ import annotations

import sympy as sp

from symload.formula import TIME, by_case, integrate, invert, limit_at, split_exponential, substitute, unseal
from symload.lifetime.theory import Theory
from symload.proof import Derivation, Equals, Integrates, Step, extended

t = TIME


class SurvivalTheory(Theory):
    def __init__(
        self, survival: sp.Expr, reason: str, conditions: tuple[sp.Basic, ...] = (), end: sp.Expr = sp.oo
    ) -> None:
        super().__init__()
        self.survival = survival
        self.reason = reason
        self.end = end
        self.conditions = conditions if end is sp.oo else (*conditions, t < end)

    def sf(self) -> Derivation:
        step = Step(self.named("sf"), self.survival, self.reason, label="sf")
        return Derivation("Survival function", (step,), variable=t, conditions=self.conditions)

    def cumhaz(self) -> Derivation:
        reason = "The cumulative hazard is minus the logarithm of the survival."
        obligation = Equals(
            -sp.log(self.survival), (self.survival > 0,) if not self.survival.is_positive else ()
        )
        value = by_case(lambda case: -logarithm(case), self.survival)
        step = Step(self.named("cumhaz"), value, reason, obligation, label="cumhaz")
        return extended(self.derive("sf"), "Cumulative hazard", step)


class HazardTheory(Theory):
    def __init__(self, rate: sp.Expr) -> None:
        super().__init__()
        self.rate = rate
        self.end = _end_of_life(rate)

    def hazard(self) -> Derivation:
        step = Step(self.named("hazard"), self.rate, "The hazard is given.", label="hazard")
        conditions: tuple[sp.Basic, ...] = (
            () if self.rate.is_nonnegative else (sp.Ge(self.rate, 0, evaluate=False),)
        )
        conditions += () if self.end is sp.oo else (t < self.end,)
        return Derivation("Hazard", (step,), variable=t, conditions=conditions)

    def cumhaz(self) -> Derivation:
        tau, name = sp.Dummy("tau", positive=True), self.named("cumhaz")
        integral = sp.Integral(self.rate.xreplace({t: tau}), (tau, 0, t))
        steps = [Step(name, integral, "The cumulative hazard is the integral of the hazard.", label="cumhaz")]
        if (value := integrate(self.rate, t, 0, t)) is not None:
            steps.append(Step(name, value, "Integrate.", Integrates(self.rate, t), label="cumhaz"))
        return extended(self.derive("hazard"), "Cumulative hazard", *steps)


def _end_of_life(rate: sp.Expr) -> sp.Expr:
    """The first pole of a hazard such as 1/(100 - t), if it is too strong for any unit to outlive."""
    powers = (factor.as_base_exp() for term in sp.Add.make_args(rate) for factor in sp.Mul.make_args(term))
    bases = {base for base, order in powers if base.has(t) and (unseal(order) + 1).is_nonpositive}
    roots = {base: root for base in bases if (root := invert(base, t, sp.S.Zero)) is not None}
    poles = [root for base, root in roots.items() if root.is_positive and substitute(base, {t: root}) == 0]
    if not poles:
        return sp.oo
    first = sp.Min(*poles)
    weakness = limit_at(1 / (rate * (first - t)), t, first, "-")
    return first if weakness is not None and weakness.is_nonnegative else sp.oo


def logarithm(survival: sp.Expr) -> sp.Expr:
    """ln of a survival function, with its exponentials undone."""
    rest, exponent = split_exponential(survival)
    base, times = rest.as_base_exp()
    return exponent + (times * sp.log(base) if base.is_positive else sp.log(rest))
