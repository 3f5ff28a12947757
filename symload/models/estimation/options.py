"""The choices that turn spells into a fitted model, checked."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

from symload.errors import SymloadError, unknown_name
from symload.models.estimation.factors import Law
from symload.models.estimation.gaps import Gaps
from symload.models.estimation.model import Model
from symload.models.estimation.spells import Floats, Spells
from symload.models.estimation.stages import GaussSeidel, Ordered, Posterior, Stages
from symload.models.estimation.units import Units

MODELS = ("exponential", "weibull", "weibull-gaps", "lognormal-gaps", "weibull-stages", "lognormal-stages")
METHODS = {"mle": Stages, "gauss-seidel": GaussSeidel, "ordered": Ordered, "bayes": Posterior}
MAX_FREE_STAGES = 200


@dataclass(frozen=True, eq=False)
class Options:
    model: str = "exponential"
    method: str = "mle"
    law: sp.Expr | None = None
    prior: Floats | None = None
    k: int | None = None

    def estimate(self, spells: Spells) -> Model:
        family, _, scope = self.model.partition("-")
        if self.method != "mle" and (self.model != "exponential" or self.law is not None):
            raise SymloadError(f"method={self.method!r} is for exponential units without a law")
        if scope and self.law is not None:
            raise SymloadError(f"model={self.model!r} fits each stage freely, so it takes no law")
        if self.law is not None:
            return Units(spells, family, Law(self.law))
        if self.prior is not None:
            return Posterior(spells, self.prior)
        if family == "exponential":
            return METHODS[self.method](spells)
        if spells.stages > MAX_FREE_STAGES:
            raise SymloadError(
                f"model={self.model!r} fits up to {MAX_FREE_STAGES} stages freely; fit a law instead"
            )
        return Gaps(spells, family, per_unit=scope == "stages") if scope else Units(spells, family, None)


def choice(what: str, value: object, known: Any) -> str:
    if not isinstance(value, str) or value.strip().casefold() not in known:
        raise unknown_name(what, value, known)
    return value.strip().casefold()


def number(what: str, value: object, low: float = 0, high: float = np.inf) -> float:
    """A real number strictly between the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < value < min(high, 1e300):  # type: ignore[operator]
        wanted = f"a number between {low:g} and {high:g}" if high < np.inf else "a positive number"
        raise SymloadError(f"{what} must be {wanted}, not {_shown(value)}")
    return float(value)


def count(what: str, value: Any, most: int) -> int:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 1 <= value <= most and value % 1 == 0):
        raise SymloadError(f"{what} must be a whole number from 1 to {most:,}, not {_shown(value)}")
    return int(value)


def gamma_prior(prior: Any) -> Floats:
    problem = (
        "prior must be a pair (shape, rate), or one pair for each stage, of numbers that are not negative"
    )
    try:
        pairs = np.array(prior, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise SymloadError(problem) from None
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2 or not (np.isfinite(pairs) & (pairs >= 0)).all():
        raise SymloadError(problem)
    return pairs


def _shown(value: object) -> str:
    return "a number that large" if isinstance(value, int) and abs(value) > 10**30 else repr(value)[:40]
