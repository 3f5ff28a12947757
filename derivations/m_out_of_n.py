"""Gurov and Utkin, "Reliability analysis of load-sharing m-out-of-n systems with arbitrary load"."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

import symload as sl
from symload.report import Equal, Paper, Positive, expression

EXPONENTIAL, WEIBULL = sl.Exponential("lambda"), sl.Weibull("alpha", "beta")
SLIP = "The slip may belong to the copy."

t, z = expression("t"), sp.Symbol("z", positive=True)
i, j = sp.symbols("i j", integer=True, nonnegative=True)
Coefficient = Callable[[Sequence[sp.Expr], int], sp.Expr]


def paper() -> Paper:
    paper = Paper(
        author="Gurov and Utkin",
        title="Reliability analysis of load-sharing m-out-of-n systems with arbitrary load and different "
        "probability distributions of time to failure",
        source="Manuscript, St. Petersburg State Forest Technical University",
    )
    model(paper)
    any_units(paper)
    weibull_units(paper)
    erlang(paper)
    mean_lives(paper)
    example_1(paper)
    example_2(paper)
    multiple_integral(paper)
    any_load(paper)
    example_3(paper)
    return paper


def general(unit: sl.Lifetime, **options: Any) -> sl.Lifetime:
    return sl.k_out_of_n(unit, spares="m", n="n", **options)


@cache
def listed(unit: sl.Lifetime, spares: int) -> sl.Lifetime:
    """Any n, and the loads 1, k₁, k₂, ..."""
    return sl.k_out_of_n(unit, spares=spares, n="n", load=[1, *(f"k_{at + 1}" for at in range(spares))])


def model(paper: Paper) -> None:
    d = paper.derivation("(1)", general(WEIBULL, load=1).derive("sf"))
    what = "The term i of the sum, where a unit survives with the probability exp(−u)"
    paper.formula("(1)", "binomial(n, i)*(1 - exp(-u))^i*exp(-u)^(n - i)", d, step="stage", what=what)
    paper.definition("(2)", "After i failures each survivor carries kᵢ = n/(n − i).")
    paper.definition("(3)", "The load k(t) is 1 until the first failure, and kᵢ from failure i to the next.")


def histories(d: sl.Derivation, label: str) -> tuple[sp.Expr, list[sp.Expr], tuple[sp.Basic, ...]]:
    """The integrand of a history, its times t₁, ..., tᵢ, t, and the conditions that they rise."""
    integral = d.step(label).rhs
    times = [*integral.variables, t]
    return integral.function, times, tuple(early < late for early, late in pairwise(times))


def any_units(paper: Paper) -> None:
    """§2. The paper's recurrence for the shifts, against symload's, which carries a unit's age."""
    d = listed(WEIBULL, 3).derive("sf")
    n, chances = expression("n", d), [d.step(f"p {units}").rhs for units in ("1", "1,2", "1,2,3")]
    ways = [
        Equal(d.expr.coeff(p), sp.factorial(n) / sp.factorial(n - at), (n > 3,))
        for at, p in enumerate(chances, 1)
    ]
    first = Equal(d.expr.subs(dict.fromkeys(reversed(chances), 0)), d.step("none failed").rhs)
    printed = "P_c(t) = p₀(t) + Σ n!/(n − i)! p₁,…,ᵢ(t)."
    paper.theorem("(4)", printed, first, *ways, what="Three spares, any n and any loads")

    units = [sl.Weibull(f"alpha_{at}", f"beta_{at}") for at in (1, 2, 3)]
    d = sl.k_out_of_n(units, spares=2, load=[1, "k_1", "k_2"]).derive("sf")
    integrand, (t1, t2, _), rising = histories(d, "p 1,2")
    k1, k2, what = expression("k_1", d), expression("k_2", d), "Three Weibull units that differ"
    paper.formula(
        "(5)", sp.Mul(*(unit.derive("sf").expr for unit in units)), d, step="none failed", what=what
    )

    def curve(unit: int, quantity: str, time: sp.Expr) -> sp.Expr:
        return expression(units[unit - 1].derive(quantity).expr, d).subs(t, time)

    def shifts(unit: int) -> tuple[sp.Expr, sp.Expr]:
        first = t1 - t1 / k1 ** (1 / expression(f"alpha_{unit}", d))
        return first, t2 - (t2 - first) * (k1 / k2) ** (1 / expression(f"alpha_{unit}", d))

    x1, x2 = shifts(3)
    paper.theorem(
        "§2",
        "The shifts solve F̄(t₁ − x₁)^k₁ = F̄(t₁) and F̄(t₂ − x₂)^k₂ = F̄(t₂ − x₁)^k₁.",
        Equal(curve(3, "sf", t1 - x1) ** k1, curve(3, "sf", t1)),
        Equal(curve(3, "sf", t2 - x2) ** k2, curve(3, "sf", t2 - x1) ** k1, rising),
        what="For a Weibull unit, tᵢ − xᵢ = (kᵢ₋₁/kᵢ)^(1/α) (tᵢ − xᵢ₋₁)",
    )
    survival, shift = sp.Function("Fbar", positive=True), sp.Symbol("x", real=True)
    density = -sp.Subs(sp.Derivative(survival(z), z), z, t - shift)
    slope = Equal(
        -sp.Derivative(survival(t - shift) ** k1, t), k1 * survival(t - shift) ** (k1 - 1) * density
    )
    paper.theorem("§2", "The conditional density is kᵢ F̄(t − xᵢ)^(kᵢ − 1) f(t − xᵢ).", slope)
    age = t2 - shifts(2)[0]
    second = k1 * curve(2, "sf", age) ** (k1 - 1) * curve(2, "pdf", age)
    product = curve(1, "pdf", t1) * second * curve(3, "sf", t - x2) ** k2
    printed = "p₁,₂(t) is the integral of f₁(t₁) f₂(t₂, t₁) F̄₃(t, t₁, t₂) over t₁ ≤ t₂ ≤ t."
    paper.theorem("(6)", printed, Equal(product, integrand, rising), what=what)
    two = sl.k_out_of_n(units[:2], spares=1, load=[1, "k_1"])
    paper.derivation("(4) to (6)", two.derive("sf"), note="Two Weibull units that differ.")


def worn(d: sl.Derivation, times: Sequence[sp.Expr], power: sp.Expr) -> list[sp.Expr]:
    """t₁ + k₁^power (t₂ − t₁) + ..., at each of the times."""
    ages = [times[0]]
    for at, (early, late) in enumerate(pairwise(times), 1):
        ages.append(ages[-1] + expression(f"k_{at}", d) ** power * (late - early))
    return ages


def weibull_units(paper: Paper) -> None:
    """§3."""
    d = paper.derivation("(8)", listed(WEIBULL, 2).derive("sf"))
    paper.formula("(7)", "exp(-(t/beta)^alpha)^n", d, step="none failed")
    n, alpha, k1 = (expression(name, d) for name in ("n", "alpha", "k_1"))
    survival, density = (expression(WEIBULL.derive(each).expr, d) for each in ("sf", "pdf"))
    integrand, times, rising = histories(d, "p 1")
    alone = density.subs(t, times[0]) * survival.subs(t, worn(d, times, 1 / alpha)[1]) ** (n - 1)
    printed = "A survivor lasts with the probability F̄(t₁ + k₁^(1/α) (t − t₁))."
    paper.theorem("§3", printed, Equal(alone, integrand, rising), what="After one failure")
    integrand, times, rising = histories(d, "p 1,2")
    *failing, last = worn(d, times, 1 / alpha)
    product = sp.Mul(*(density.subs(t, age) for age in failing)) * survival.subs(t, last) ** (n - 2)
    printed = "The integrand is k₁^(1/α) f(t₁) f(t₁ + k₁^(1/α) (t₂ − t₁)) F̄(… + k₂^(1/α) (t − t₂))ⁿ⁻²."
    goal = Equal(k1 ** (1 / alpha) * product, integrand, rising)
    paper.theorem("(8)", printed, goal, what="Two failures, any n and any loads")
    note = "The paper has no formula for this mean."
    paper.derivation("§3", general(WEIBULL).derive("mean"), note=note)


def erlang(paper: Paper) -> None:
    """§4, for symbolic m and n."""
    d = paper.derivation("(9)", general(EXPONENTIAL).derive("sf"))
    n, rate = expression("n", d), expression("lambda", d)
    paper.formula("(9)", "sum(n^i*(lambda*t)^i/factorial(i)*exp(-n*lambda*t), i, 0, m)", d, step="sum")
    what = "The Erlang life with the shape m + 1 and the scale 1/(nλ)"
    paper.formula("(9)", sl.Gamma("m + 1", "1/(n*lambda)").derive("sf").expr, d, what=what)
    standby = sl.k_out_of_n(sl.Exponential("n*lambda"), spares="m", n="m + 1", load="1/(n - i)")
    what = "Cold standby: one unit works at a time, at the rate nλ"
    paper.formula("§4", standby.derive("sf").expr, d, what=what)

    three = listed(WEIBULL, 3).derive("sf")
    integrand, times, rising = histories(three, "p 1,2,3")
    size, alpha, beta, *k = (expression(name, three) for name in ("n", "alpha", "beta", "k_1", "k_2"))
    *failing, last = worn(three, times, sp.S.One)
    exponent = sum(failing) + (size - 3) * last
    goal = Equal(k[0] * k[1] * sp.exp(-exponent / beta) / beta**3, integrand.subs(alpha, 1), rising)
    paper.theorem("§4", "With α = 1 the integrand is λⁱ k₁ … kᵢ₋₁ exp(−λS).", goal, what="Three failures")
    age, load, gap = sp.symbols("a k g", positive=True)
    added = Equal(age + (n - i) * (age + load * gap) - (n - i + 1) * age, (n - i) * load * gap)
    printed = "S = n t₁ + (n − 1) k₁ (t₂ − t₁) + … + (n − i) kᵢ (t − tᵢ)."
    paper.theorem("(10)", printed, added, what="By induction: what stage i adds to S")
    paper.formula("Proof of (9)", "n", d, step="rate", what="Each coefficient (n − i) kᵢ, so that S = nt")
    volume = t**i / sp.factorial(i)
    higher = Equal(sp.Derivative(volume.subs(i, i + 1), t), volume)
    paper.theorem(
        "Proof of (9)", "The simplex has the volume tⁱ/i!.", Equal(volume.subs(i, 0), sp.S.One), higher
    )
    stage = d.step("stage").rhs
    in_time = stage.subs(expression("u", stage), rate * t)
    for decay, what, note in (
        ("lambda", "n!/(n − i)! p₁,…,ᵢ(t)", f"S = nt gives exp(−nλt), which the next line has. {SLIP}"),
        ("n*lambda", "The term i of the last line", ""),
    ):
        printed = f"(lambda*n*t)^i/factorial(i)*exp(-{decay}*t)"
        paper.formula("Proof of (9)", printed, in_time, what=what, note=note)


def mean_lives(paper: Paper) -> None:
    free, shared = general(EXPONENTIAL, load=1).derive("mean"), general(EXPONENTIAL).derive("mean")
    printed = "sum(binomial(n, i)/(n - i)*sum((-1)^j*binomial(n - i, j), j, 0, m - i), i, 0, m)/lambda"
    paper.formula("§4, T₁", printed, paper.derivation("§4, T₁", free), what="Mean life with no sharing")
    paper.formula("§4, T₁c", "(m + 1)/(n*lambda)", paper.derivation("§4, T₁c", shared))

    def means(m: int, n: int) -> np.ndarray:
        return np.array([d.compile()(m=m, n=n, **{"lambda": 1}) for d in (free, shared)])

    found = [[*pair, pair[0] / pair[1]] for pair in (means(5, 6), means(30, 31))]
    columns, rows = ["λT₁", "λT₁c", "T₁/T₁c"], ["n = 6, m = 5", "n = 31, m = 30"]
    paper.table("§4, T₁", ["2.45 1 2.5", "4.03 1 4"], found, columns=columns, rows=rows)
    n, m = expression("n", shared), expression("m", shared)
    gained = shared.expr.subs({n: n + 1, m: m + 1}, simultaneous=True) - shared.expr
    # One more unit, as a spare, puts a stage with n + 1 working units before the others.
    first_stage = free.expr.subs({n: n + 1, m: 0}, simultaneous=True).doit()
    fewer, more = means(5, 6)[0], means(5, 7)[0]
    paper.theorem(
        "§4, T₁",
        "T₁ and T₁ − T₁c increase with m and n.",
        Positive(first_stage),
        Positive(first_stage - gained),
        what="Where m and n rise together",
        note=f"With m fixed at 5, λT₁ goes from {fewer:.3f} to {more:.3f} as n goes from 6 to 7.",
    )


def curves(paper: Paper, where: str, caption: str, until: float, lives: dict[str, sl.Lifetime]) -> None:
    with paper.figure(where, caption) as ax:
        for label, life in lives.items():
            life.plot("sf", ax=ax, until=until, label=label)
        ax.set_xlabel("Time t (h)")


def example_1(paper: Paper) -> None:
    free, shared = (sl.k_out_of_n(EXPONENTIAL, spares=1, n=2, load=load) for load in (1, "n/(n-i)"))
    paper.formula("(11)", "2*exp(-lambda*t) - exp(-2*lambda*t)", free.derive("sf"))
    paper.formula("(12)", "(1 + 2*lambda*t)*exp(-2*lambda*t)", shared.derive("sf"))
    paper.formula("Example 1", "3/(2*lambda)", free.derive("mean"), what="With no sharing")
    paper.formula("Example 1", "1/lambda", shared.derive("mean"), what="With sharing")

    free, shared = (life.subs(**{"lambda": 0.1}) for life in (free, shared))
    widest = sp.nsolve(free.derive("pdf").expr - shared.derive("pdf").expr, t, (5, 20), solver="anderson")
    paper.number("Example 1", "12.5", widest, what="The time of the largest difference (h)")
    paper.number(
        "Example 1", "0.2", free.sf(float(widest)) - shared.sf(float(widest)), what="That difference"
    )
    times = np.linspace(1, 200, 200)
    relative = 1 - shared.sf(times) / free.sf(times)
    found = f"From 1 h to 200 h it goes from {relative[0]:.2%} to {relative[-1]:.4%}."
    paper.statement("Example 1", "The relative difference increases.", (np.diff(relative) > 0).all(), found)
    paper.number("Example 1", "63%", 1 - shared.sf(20) / free.sf(20), what="The relative difference at 20 h")
    paper.number("Example 1", "1.5", free.mean() / shared.mean(), what="The ratio of the mean lives")
    caption = "Two exponential units in parallel, with λ = 0.1 per hour."
    curves(paper, "Fig. 1", caption, 50, {"No sharing": free, "Shared load": shared})


def example_2(paper: Paper) -> None:
    unit = sl.Weibull.from_moments(15, 3)
    free, shared = (sl.k_out_of_n(unit, spares=6, n=8, load=load) for load in (1, "n/(n-i)"))
    paper.table(
        "Example 2",
        ["0.67 17.6", "0.48 16.9"],
        [[life.sf(17), life.mean()] for life in (free, shared)],
        columns=["Survival at 17 h", "Mean life (h)"],
        rows=["No sharing", "Shared load"],
        note="The paper uses 300,000 random trials. These values are computed, not simulated.",
    )
    caption = "Eight Weibull units with six spares. A unit has the mean life 15 h and the deviation 3 h."
    curves(paper, "Fig. 2", caption, 25, {"No sharing": free, "Shared load": shared})


def partial_fractions(c: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """s -> a, for the terms a exp(−st) of pᵢ(t), by integrating (13) term by term."""
    terms = {sp.S.Zero: sp.S.One}
    for each in c:
        terms = {decay + each: -size / (decay + each) for decay, size in terms.items()}
        terms[sp.S.Zero] = -sum(terms.values())
    return terms


def transform(c: Sequence[sp.Expr]) -> sp.Expr:
    """(14)."""
    return 1 / sp.Mul(*(z + sum(c[start:]) for start in range(len(c) + 1)))


def residue(c: Sequence[sp.Expr], decay: sp.Expr) -> sp.Expr:
    """The limit of (z + decay) times (14) at z = −decay."""
    return sp.factor(((z + decay) * transform(c)).subs(z, -decay))


# Three readings of a_j, for j ≥ 1.
def as_in_16(c: Sequence[sp.Expr], index: int) -> sp.Expr:
    return residue(c, sum(c[index - 1 :]))


def by_the_printed_limit(c: Sequence[sp.Expr], index: int) -> sp.Expr:
    return residue(c, sum(c[:index]))


def counted_from_the_end(c: Sequence[sp.Expr], index: int) -> sp.Expr:
    return residue(c, sum(c[-index:]))


def multiple_integral(paper: Paper) -> None:
    """§5, (13) to (16)."""
    c = sp.symbols("c_1:4", positive=True)
    found = [sum(a * sp.exp(-s * t) for s, a in partial_fractions(c[:at]).items()) for at in range(4)]

    def integrates(at: int) -> Callable[[sp.Expr], list[Equal]]:
        integrand = sp.exp(-c[at - 1] * t) * found[at - 1]
        return lambda p: [Equal(sp.Derivative(p, t), integrand), Equal(p.subs(t, 0), sp.S.Zero)]

    steps = [sl.Step(sp.Function("p_0")(t), sp.S.One, "An integral over no times is 1.")]
    for at in (1, 2, 3):
        steps.append(sl.Step(sp.Function(f"p_{at}")(t), found[at], "Integrate (13).", integrates(at)))
    d = paper.derivation("(13) to (16)", sl.Derivation("The multiple integral", tuple(steps), variable=t))
    t1, t2 = sp.symbols("t_1 t_2", positive=True)
    double = sp.integrate(sp.exp(-c[0] * t1 - c[1] * t2), (t2, t1, t), (t1, 0, t))
    printed = "pᵢ(t) is the integral of exp(−cᵢτ) pᵢ₋₁(τ) from 0 to t."
    paper.theorem("(13)", printed, Equal(found[2], double), what="For i = 2, integrated in the other order")

    total = sp.IndexedBase("C", positive=True)  # C[j] = c₁ + ... + c_j
    product = 1 / sp.Product(z + total[i] - total[j], (j, 0, i))
    paper.theorem(
        "(14)",
        "The transform of pᵢ is 1/(z (z + cᵢ) (z + cᵢ + cᵢ₋₁) … (z + cᵢ + … + c₁)).",
        Equal(product.subs(i, 0), 1 / z),
        Equal(product.subs(i, i + 1), product.subs(z, z + total[i + 1] - total[i]) / z),
        Equal(sum(a / (z + s) for s, a in partial_fractions(c).items()), transform(c)),
        what="By induction on i, and against the integral for i = 3",
    )
    note = "The copy calls simple roots prime numbers."
    paper.definition("(15)", "No sum of consecutive cⱼ is zero, so the roots are simple.", note=note)

    def expansion(a: Coefficient) -> sp.Expr:
        return residue(c, sp.S.Zero) + sum(a(c, at) * sp.exp(-sum(c[at - 1 :]) * t) for at in (1, 2, 3))

    paper.formula("(16)", expansion(as_in_16), d, what="With aⱼ the residue at −(cⱼ + … + cᵢ), for i = 3")
    note = f"For j < i that point is no pole, and the limit is 0. It should be −(cⱼ + … + cᵢ). {SLIP}"
    what = "With aⱼ the printed limit at −(c₁ + … + cⱼ)"
    paper.formula("Before (16)", expansion(by_the_printed_limit), d, what=what, note=note)


def summed(n: sp.Expr, k: Sequence[sp.Expr], a: Coefficient, term: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """(17) or (18), where `term` is what a decay at a rate of sλ contributes."""
    rates = [(n - at) * load for at, load in enumerate(k)]
    total = term(n)
    for failed in range(1, len(k)):
        c = [sp.expand(early - late) for early, late in pairwise(rates[: failed + 1])]
        terms = [a(c, at) * term(sp.factor(rates[failed] + sum(c[-at:]))) for at in range(1, failed + 1)]
        ways = sp.Mul(*(n - at for at in range(failed)), *k[:failed])
        total += ways * sp.Add(residue(c, sp.S.Zero) * term(rates[failed]), *terms)
    return total


def any_load(paper: Paper) -> None:
    """§5, (17) and (18)."""
    life = listed(EXPONENTIAL, 2)
    survival, mean = (
        paper.derivation("(17)", life.derive("sf")),
        paper.derivation("(18)", life.derive("mean")),
    )
    n, rate, *k = (expression(name, survival) for name in ("n", "lambda", "1", "k_1", "k_2"))
    times = [*sp.symbols("t_1 t_2", positive=True), t]
    rates = [(n - at) * load for at, load in enumerate(k)]
    by_stage = sum(r * (late - early) for r, (early, late) in zip(rates, pairwise([0, *times]), strict=True))
    by_time = sum((r - s) * time for (r, s), time in zip(pairwise([*rates, 0]), times, strict=True))
    printed = "S = Σ cⱼtⱼ + c₀t, with cⱼ = (n − j + 1) kⱼ₋₁ − (n − j) kⱼ and c₀ = (n − i) kᵢ."
    paper.theorem("§5", printed, Equal(by_time, by_stage), what="Two failures")

    what = "Two spares, any n and any loads with simple roots, and aⱼ "
    note = (
        "The index is reversed: (16) gives aⱼ to the root cⱼ + … + cᵢ, and this formula gives it to the root "
        "cᵢ₋ⱼ₊₁ + … + cᵢ. It needs aᵢ₋ⱼ₊₁ in place of aⱼ."
    )
    results = (
        ("(17)", survival.expr.args[-1].expr, lambda s: sp.exp(-rate * s * t)),
        ("(18)", mean.expr, lambda s: 1 / (rate * s)),
    )
    for where, found, term in results:
        options: dict[str, Any] = {"found": found, "given": survival.conditions}
        paper.formula(where, summed(n, k, as_in_16, term), **options, what=what + "as in (16)", note=note)
        paper.formula(where, summed(n, k, counted_from_the_end, term), **options, what=what + "reversed")

    equal_shares = summed(n, [n / (n - at) for at in range(2)], counted_from_the_end, lambda s: 1 / s)
    fails = equal_shares.has(sp.nan, sp.zoo)
    found = f"Its coefficients {'divide' if fails else 'do not divide'} by zero there."
    note = "symload's derivation of (17) has a case for each way in which the roots can meet."
    paper.statement("§5", "The load (2) cannot be studied with (17).", fails, found, note=note)
    repeated = sl.k_out_of_n(EXPONENTIAL, spares=4, n=6, load=[1, 1.2, 3, 4, 3])
    paper.derivation(
        "§5", repeated.derive("sf"), note="A triple and a double root, which the paper excludes."
    )


def example_3(paper: Paper) -> None:
    def system(load: Any) -> sl.Lifetime:
        return sl.k_out_of_n(sl.Exponential(0.1), spares=6, n=8, load=load)

    free, rising, falling = system(1), system("n/(n-i)"), system([1, *[0.8] * 6])
    as_printed = system([1, *(f"6/(8 - {failed})" for failed in range(1, 7))])
    paper.number("Example 3", "17.18", free.mean(), what="Mean life with k = 1 (h)")
    note = f"The printed mean needs the load n/(n − i). {SLIP}"
    paper.number("Example 3", "8.75", as_printed.mean(), what="With the printed load m/(n − i)", note=note)
    paper.number("Example 3", "8.75", rising.mean(), what="With the load n/(n − i)")
    paper.number("Example 3", "21.16", falling.mean(), what="With the load 0.8 after the first failure")
    lives = {"k = 1": free, "k = n/(n − i)": rising, "k = 0.8": falling}
    curves(paper, "Fig. 3", "Eight exponential units with six spares, and λ = 0.1 per hour.", 50, lives)
