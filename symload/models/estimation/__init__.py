"""Estimating load sharing from failure data."""

from symload.models.estimation.fitting import example_data, fit
from symload.models.estimation.result import Fit

__all__ = ["Fit", "example_data", "fit"]
