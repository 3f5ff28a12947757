"""The long double tails keep within the error bounds that programs assume for them."""

import numpy as np
import pytest

from symload.kernel import context, long_tails
from symload.kernel.primitives import GammaHazard, LogGammaQ, LogPhi, NormalHazard

pytestmark = pytest.mark.skipif(np.finfo(np.longdouble).nmant != 63, reason="no 80-bit long double")


def roundoffs(function, reference, *arguments):
    ctx = context()
    top, bottom = np.longdouble(function(*map(np.longdouble, arguments))).as_integer_ratio()
    with ctx.workdps(50):
        return abs(ctx.mpf(top) / bottom / reference.mp(ctx, *map(ctx.mpf, arguments)) - 1) * 2**64


@pytest.mark.parametrize("z", [6.01, 14.3, 37.9, -6.01, -14.3, -37.9])
def test_normal(z):
    assert roundoffs(long_tails.log_phi, LogPhi, z) < 32 + 3 * max(z, 0) ** 2
    assert roundoffs(long_tails.normal_hazard, NormalHazard, z) < 32 + 3 * min(z, 0) ** 2


@pytest.mark.parametrize(("a", "x"), [(40.1, 40), (40.1, 1e-3), (400.5, 70), (400.5, 230), (9000.5, 8900)])
def test_gamma(a, x):
    allowed = 300 + 3 * (a * np.log(a / x) + a - x)
    assert roundoffs(long_tails.log_gamma_q, LogGammaQ, a, x) < allowed
    assert roundoffs(long_tails.gamma_hazard, GammaHazard, a, x) < allowed


def test_elsewhere_they_give_nan():
    near = np.longdouble([-5, 0.5, 5])
    assert np.isnan([long_tails.log_phi(near), long_tails.normal_hazard(near)]).all()
    assert np.isnan(long_tails.log_gamma_q(np.longdouble([3, 100]), np.longdouble([1, 101]))).all()
