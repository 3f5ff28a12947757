"""A function of one variable, evaluated over an array of any size."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from symload.kernel.arrays import Floats, blocks, flat_part


class Curve:
    """Runs `function`, which maps a 1-D array to a 1-D array, in blocks.

    `tolerance` is the function's promised relative error. Where the function is `smooth`, a large call may
    be answered from a table that keeps that promise.
    """

    def __init__(self, function: Callable[[Floats], Floats], tolerance: float, smooth: bool = True) -> None:
        self.function = function
        self.tolerance = tolerance
        self.smooth = smooth

    def __call__(self, points: Floats, then: Callable[[Floats], object] | None = None) -> Floats:
        """The values, in the shape of `points`. `then` changes each block of them in place."""
        result = np.empty(points.shape)
        flat = result.reshape(-1)
        for part in blocks(points.size):
            flat[part] = self.function(flat_part(points, points.shape, part))
            if then:
                then(flat[part])
        return result
