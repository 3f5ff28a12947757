"""What a model may ask of a load that changes in time."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
import sympy as sp

from symload.kernel import Floats
from symload.lifetime import Model


class Load(Model, ABC):
    """A load that is smooth between its jumps. Numbers are asked for only when every parameter has a value."""

    def _formula(self) -> sp.Expr | None:
        """The load as a formula in t, if it has one."""
        return None

    @abstractmethod
    def _values(self, t: Floats) -> Floats:
        """The load on a 1-D array, for 0 ≤ t < `_horizon()`.

        At a jump it is the value just after. At 0 it is the limit, which may be 0 or infinite.
        """

    def _jumps(self) -> Floats:
        """The times at which the load or its slope jumps, in order."""
        return np.empty(0)

    def _horizon(self) -> float:
        """The time up to which the load is defined. It may grow without bound on the way there."""
        return math.inf
