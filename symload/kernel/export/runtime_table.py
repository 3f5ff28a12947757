"""Source for exported Python modules: reading a table. symload measures a table's error with it too."""

from typing import Any

import numpy as np


def _panel_values(rows: Any, at: Any) -> Any:
    """Each row is a panel: where it starts, the stretch that takes ln(at/start) to [0, 2], a scale, and the
    coefficients of a polynomial P. The value is scale exp(P), or P itself where the scale is zero.
    """
    start, stretch, scale, *coefficients = np.moveaxis(rows, -1, 0)
    with np.errstate(all="ignore"):
        x = np.where(stretch == 0, 0, np.log1p((at - start) / start) * stretch - 1)
        total = np.zeros_like(x)
        for coefficient in reversed(coefficients):
            total = total * x + coefficient
        return np.where(scale == 0, total, scale * np.exp(total))


def _look_up(table: Any, high: float, at: Any, most: float = np.inf) -> Any:
    at = np.asarray(at, dtype=float)
    result = np.empty(at.shape)
    for start in range(0, at.size, 8192):
        block = at.flat[start : start + 8192]
        values = _panel_values(table[np.searchsorted(table[:, 0], block, side="right") - 1], block)
        inside = (block >= table[0, 0]) & (block <= high)
        result.reshape(-1)[start : start + 8192] = np.where(inside, np.minimum(values, most), np.nan)
    return result if result.ndim else float(result)
