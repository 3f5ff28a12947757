"""The conditions that a caller gives: one or several, as text or as SymPy."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

import sympy as sp

from symload.errors import SymloadError
from symload.formula import parse_condition


def listed_conditions(given: Any) -> list[str | sp.Basic]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    conditions = [sp.S(each) if isinstance(each, bool) else each for each in (given if several else [given])]
    for each in conditions:
        if not isinstance(each, str | sp.logic.boolalg.Boolean):
            raise SymloadError(f"given must hold comparisons, such as alpha > 1, not {type(each).__name__}")
    return conditions


def with_text_read(given: Any, known: Collection[sp.Symbol]) -> tuple[sp.Basic, ...]:
    """SymPy's own reading of text would run it as code, and would not know these symbols."""
    return tuple(parse_condition(x, known) if isinstance(x, str) else x for x in listed_conditions(given))
