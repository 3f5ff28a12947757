"""Reading and checking the arguments of `k_out_of_n`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from itertools import islice
from numbers import Integral
from typing import Any

import sympy as sp

from symload.errors import SymloadError
from symload.formula import COUNT, POSITIVE, TIME, Role, parameter, parse_argument, unseal
from symload.lifetime import Lifetime, require_lifetime
from symload.models.systems.sharing import FAILED, SIZE, Sharing

MAX_UNITS = 10**9
MAX_LISTED_UNITS = 10_000
MAX_FAILURES = 5_000


def read_units(units: Any) -> Lifetime | tuple[Lifetime, ...]:
    if not _is_list(units):
        return require_lifetime(units, "units")
    listed = tuple(islice(units, MAX_LISTED_UNITS + 1))
    if not 0 < len(listed) <= MAX_LISTED_UNITS:
        raise SymloadError(f"a list of units must hold from 1 to {MAX_LISTED_UNITS:,} lifetimes")
    return tuple(require_lifetime(unit, f"units[{place}]") for place, unit in enumerate(listed))


def read_count(value: Any, what: str, role: Role = COUNT) -> sp.Expr:
    count = unseal(parameter(value, what, role))
    if count.is_number and not count.is_Integer:
        raise SymloadError(f"{what} must be {role.description}, not {float(count):.12g}")
    return count


def read_size(n: Any, units: Lifetime | tuple[Lifetime, ...]) -> sp.Expr:
    if isinstance(units, tuple):
        if n is not None and (size := read_count(n, "n")) != len(units):
            raise SymloadError(f"n is {size}, but {len(units)} units are listed")
        return sp.Integer(len(units))
    if n is None:
        raise SymloadError("give n, the number of units, or a list with one lifetime for each unit")
    if (size := read_count(n, "n")).is_number and size > MAX_UNITS:
        raise SymloadError(f"n is past the limit of {MAX_UNITS:,} units")
    return size


def read_load(load: Any) -> sp.Expr | tuple[sp.Expr, ...]:
    if _is_list(load):
        return tuple(_one_load(each, f"load[{i}]") for i, each in enumerate(islice(load, MAX_FAILURES + 1)))
    return _one_load(load, "load")


def _one_load(load: Any, what: str) -> sp.Expr:
    expr = parse_argument(what, load, [FAILED, SIZE])
    if expr.has(TIME):
        raise SymloadError(f"{what} is a formula in n and i; for a load that depends on t, use under_load")
    return POSITIVE.impose(expr, what) if expr.is_Symbol and not expr.is_Dummy else expr


def read_setting(value: Any, what: str, least: int, most: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or not least <= int(value) <= most:
        raise SymloadError(f"{what} must be a whole number from {least:,} to {most:,}, not {str(value)[:40]}")
    return int(value)


def check_sharing(sharing: Sharing) -> None:
    n, spares, load = sharing.n, sharing.spares, sharing.load
    if spares.is_negative:
        raise SymloadError(f"k is {n - spares}, but there are only n = {n} units")
    if (n - spares).is_nonpositive:
        raise SymloadError(f"spares is {spares}, but it must be less than n = {n}: one unit has to work")
    if (sharing.stages or 0) > MAX_FAILURES:
        raise SymloadError(f"n - k = {int(spares):,} spares are past the limit of {MAX_FAILURES - 1:,}")
    if isinstance(load, tuple) and len(load) != sharing.stages:
        raise SymloadError(
            f"the load list has {len(load)} value{'s' * (len(load) != 1)}, but it needs {spares + 1}: "
            f"one for each number of failures from 0 to {spares}"
        )
    sharing.check()


def _is_list(value: Any) -> bool:
    unordered = isinstance(value, str | bytes | Mapping | Set)
    return isinstance(value, Iterable) and not unordered and getattr(value, "ndim", 1) > 0
