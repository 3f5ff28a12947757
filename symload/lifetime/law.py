"""How a load acts on a unit: the law that turns it into a factor, and what the unit remembers."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

import sympy as sp

from symload.errors import SymloadError, unknown_name
from symload.formula import TIME, Formula, parse_argument, substitute

Memory: TypeAlias = Literal["conserved", "exposure", "tampered"]

# A Dummy is no parameter of a model; its fixed index keeps it the same symbol in every process.
LOAD = sp.Dummy("L", dummy_index=1, positive=True)


def parse_law(law: Formula) -> sp.Expr:
    """A formula in the load L."""
    expr = parse_argument("law", law, [LOAD])
    if expr.has(TIME):
        raise SymloadError("law is a formula in the load L; it cannot depend on the time t")
    return expr


def factor_at(law: sp.Expr, load: sp.Expr) -> sp.Expr:
    return substitute(law, {LOAD: load})


def parse_memory(memory: str) -> Memory:
    for known in get_args(Memory):
        if isinstance(memory, str) and memory == known:
            return known
    raise unknown_name("memory", memory, get_args(Memory))
