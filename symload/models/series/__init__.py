"""The best number of components that share a load in series. Internal: the public names are in `symload`."""

from symload.models.series.optimum import SeriesOptimum, series_optimum

__all__ = ["SeriesOptimum", "series_optimum"]
