"""A derivation as LaTeX, Markdown and plain text."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symload.formula import formula_text

if TYPE_CHECKING:
    from symload.proof.derivation import Derivation

OPEN_ENDED = "No closed form was found: the last step defines the result, and its numbers are computed."


def as_latex(derivation: Derivation) -> str:
    return "\n".join(f"{step.reason}\n\\[{sp.latex(step.equation)}\\]" for step in derivation.steps)


def as_markdown(derivation: Derivation) -> str:
    return "\n\n".join(f"{step.reason}\n\n$${sp.latex(step.equation)}$$" for step in derivation.steps)


def as_text(derivation: Derivation) -> str:
    lines = [derivation.title, "Assuming " + ", ".join(map(formula_text, derivation.assumptions))]
    for number, step in enumerate(derivation.steps, 1):
        lines += [
            f"{number}. {step.reason}",
            f"   {formula_text(step.lhs)} {step.relation} {formula_text(step.rhs)}",
        ]
    return "\n".join(lines if derivation.closed else [*lines, OPEN_ENDED])
