"""SymPy to numbers: stable rewrites, error bounds, tables, native code, mpmath and export. Internal."""

from symload.kernel.arrays import Floats, as_floats, piecemeal, scalar_or_array
from symload.kernel.closed_form import ClosedForm
from symload.kernel.curve import Curve
from symload.kernel.finish import COMPLEMENT, DECAY
from symload.kernel.intervals import Watch
from symload.kernel.kernel import Kernel, Specification, kernel_for, map_precisely
from symload.kernel.precise import Context, Mpf, Undefined, context, evaluate, holds, to_mp
from symload.kernel.quadrature import CumulativeIntegral, gauss, resolve
from symload.kernel.roots import refine_root, solve_increasing
from symload.kernel.routine import Outline, Routine
from symload.kernel.threads import set_threads

__all__ = [
    "COMPLEMENT",
    "DECAY",
    "ClosedForm",
    "Context",
    "CumulativeIntegral",
    "Curve",
    "Floats",
    "Kernel",
    "Mpf",
    "Outline",
    "Routine",
    "Specification",
    "Undefined",
    "Watch",
    "as_floats",
    "context",
    "evaluate",
    "gauss",
    "holds",
    "kernel_for",
    "map_precisely",
    "piecemeal",
    "refine_root",
    "resolve",
    "scalar_or_array",
    "set_threads",
    "solve_increasing",
    "to_mp",
]
