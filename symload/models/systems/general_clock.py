"""A unit under a constant factor."""

from __future__ import annotations

import numpy as np

from symload.kernel import Floats
from symload.lifetime.numerics import Numerics


class Clock(Numerics):
    """`count` units in series, each under `factor` from time zero."""

    def __init__(self, unit: Numerics, factor: float, memory: str, count: int = 1) -> None:
        self.unit = unit
        self.speed, self.weight = (factor, count) if memory == "exposure" else (1.0, factor * count)
        self.end, self.tolerance, self.smooth = unit.end / self.speed, unit.tolerance, unit.smooth

    def cumhaz(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.weight * self.unit.cumhaz_at(self.speed * t)

    def hazard(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.weight * self.speed * self.unit.hazard_at(self.speed * t)

    def inverse(self, level: Floats) -> Floats:
        return self.unit.time_at(level / self.weight) / self.speed

    def total_cumhaz(self) -> float:
        return self.weight * self.unit.total_cumhaz()

    def horizon(self) -> float:
        return self.unit.horizon() / self.speed

    def final_hazard(self) -> float:
        return self.weight * self.speed * self.unit.final_hazard()
