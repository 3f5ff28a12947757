"""Symbols and what is assumed of them. One name is one symbol throughout a model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from keyword import iskeyword

import sympy as sp

from symload.errors import SymloadError, unknown_name
from symload.formula.exact import substitute, unseal
from symload.formula.syntax import spelled_out

TIME = sp.Symbol("t", positive=True)
_FACTS = ("positive", "negative", "nonnegative", "nonpositive", "integer")


@dataclass(frozen=True)
class Role:
    """What a parameter must be."""

    description: str
    facts: tuple[str, ...] = ()

    def impose(self, expr: sp.Expr, what: str) -> sp.Expr:
        """`expr` in this role. A lone symbol takes the role's assumptions; a wrong number is refused."""
        value = unseal(expr)
        if any(getattr(value, f"is_{fact}") is False for fact in self.facts):
            shown = f"{float(value):.12g}" if value.is_number else value
            raise SymloadError(f"{what} must be {self.description}, not {shown}")
        number, rest = expr.as_coeff_Mul()
        base = rest.base if rest.is_Pow and rest.exp.is_odd else rest
        if not base.is_Symbol or number < 0:
            return expr
        facts = [fact for fact in self.facts if fact != "integer" or expr == base]
        return substitute(expr, {base: symbol(base.name, *facts_of(base), *facts)})

    def conditions(self, expr: sp.Expr) -> tuple[sp.Basic, ...]:
        """What the role asks of `expr` beyond the assumptions on its symbols."""
        unknown = [fact for fact in self.facts if not getattr(expr, f"is_{fact}")]
        return tuple(_statement(fact, expr) for fact in unknown)


REAL = Role("a real number")
POSITIVE = Role("positive", ("positive",))
NONNEGATIVE = Role("zero or more", ("nonnegative",))
WHOLE = Role("a whole number, zero or more", ("integer", "nonnegative"))
COUNT = Role("a whole number, one or more", ("integer", "positive"))


def symbol(name: str, *facts: str) -> sp.Symbol:
    """The real symbol of this name with these facts, such as "positive"."""
    if name == TIME.name:
        return TIME
    try:
        return sp.Symbol(name, real=True, **dict.fromkeys(facts, True))
    except ValueError:
        raise SymloadError(f"{name} cannot be {' and '.join(sorted(set(facts)))} at once") from None


def facts_of(name: sp.Symbol) -> tuple[str, ...]:
    return tuple(fact for fact in _FACTS if getattr(name, f"is_{fact}"))


def unifying(symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Symbol]:
    """The replacements that give each name one symbol, with all the facts of its namesakes."""
    namesakes = defaultdict(set)
    for each in symbols:
        namesakes[each.name].add(each)
    merged = {
        name: symbol(name, *(fact for each in group for fact in facts_of(each)))
        for name, group in namesakes.items()
    }
    return {each: merged[name] for name, group in namesakes.items() for each in group if each != merged[name]}


def assumptions_on(symbols: Iterable[sp.Symbol]) -> tuple[sp.Basic, ...]:
    """The symbols' assumptions as statements, in the order of their names."""
    statements = []
    for each in alphabetical(symbols):
        facts = facts_of(each)
        sign = [fact for fact in facts if fact != "integer"][:1]
        statements += [_statement(fact, each) for fact in sign + ["integer"] * ("integer" in facts)]
    return tuple(statements)


def alphabetical(symbols: Iterable[sp.Symbol]) -> tuple[sp.Symbol, ...]:
    return tuple(sorted(symbols, key=lambda each: (each.name.casefold(), each.name)))


def known_name(given: str, names: Iterable[str]) -> str:
    """The parameter that a keyword means. `lambda_` stands for `lambda`, which Python reserves; so `dps_`."""
    names = list(names)
    for name in (
        given,
        spelled_out(given),
        given[:-1] if given[-1:] == "_" and (iskeyword(given[:-1]) or given == "dps_") else None,
    ):
        if name in names:
            return name
    raise unknown_name("parameter", given, names)


def no_value(names: Iterable[str], remedy: str) -> SymloadError:
    """The error for parameters that are still symbols where a number is asked for."""
    names = list(names)
    euler = " (e is an ordinary name; write exp(x) for e^x)" if "e" in names else ""
    return SymloadError(f"no value for {', '.join(names)}{euler}; {remedy}")


def _statement(fact: str, expr: sp.Expr) -> sp.Basic:
    if fact == "integer":
        return sp.Contains(expr, sp.S.Integers, evaluate=False)
    relation = {"positive": sp.Gt, "negative": sp.Lt, "nonnegative": sp.Ge, "nonpositive": sp.Le}[fact]
    return relation(expr, 0, evaluate=False)
