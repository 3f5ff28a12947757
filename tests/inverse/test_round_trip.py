"""Under the required load, the unit has the target's life."""

import numpy as np
import pytest

import symload as sl

FAILED = np.array([1e-9, 1e-3, 0.3, 0.9, 1 - 1e-6])


def drawn(rng, families):
    shape, scale = round(rng.uniform(0.6, 4), 2), round(10 ** rng.uniform(-1, 1), 2)
    return {
        "Weibull": lambda: sl.Weibull(shape, scale),
        "gamma": lambda: sl.Gamma(shape, scale),
        "normal": lambda: sl.Normal(shape * scale, scale),
        "system": lambda: sl.k_out_of_n(sl.Exponential(scale), k=1, n=2, load=[1, shape]),
        "lognormal": lambda: sl.Lognormal(0, round(1 / shape, 2)),
        "uniform": lambda: sl.Uniform(scale),
    }[rng.choice(families)]()


def comes_back(unit, target, times=None, **options):
    times = target.ppf(FAILED) if times is None else times
    loaded = sl.under_load(unit, sl.required_load(unit, target, **options))
    assert loaded.cumhaz(times) == pytest.approx(target.cumhaz(times), rel=1e-8, abs=0), (unit, target)


@pytest.mark.parametrize("seed", range(8))
def test_random_lives(seed):
    rng, units = np.random.default_rng(seed), ["Weibull", "gamma", "normal", "system"]
    comes_back(drawn(rng, units), drawn(rng, [*units, "lognormal", "uniform"]))


def test_a_load_that_underflows_early_on():
    comes_back(sl.Weibull(2, 2), sl.Lognormal(2, 0.5))


@pytest.mark.parametrize("branch", [{0.4: 0, 0: 2}, [0, 2]], ids=str)
def test_a_load_that_jumps_between_branches(branch):
    comes_back(sl.from_hazard("(t - 2)^2 + 1"), sl.Weibull(2, 3), np.array([1, 4.9, 5.1, 12]), branch=branch)


def test_lives_that_are_solved_numerically():
    system, plain = sl.k_out_of_n(sl.Weibull(2, 10), k=2, n=4), sl.Weibull(2, 10)
    comes_back(plain, system, np.array([2, 8, 15]))
    comes_back(sl.under_load(sl.Gamma(3, 4), "1 + t/10"), plain)


def test_with_symbols():
    unit = sl.Weibull("alpha", "beta")
    loaded = sl.under_load(unit, sl.required_load(unit, sl.Weibull("a", "b")))
    assert loaded.derive("cumhaz").check("(t/b)^a").status == "proved"
