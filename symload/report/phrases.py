"""The words that the HTML and the LaTeX report share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp

from symload.proof import Equal, Goal, Positive
from symload.report.claims import Claim, Outcome, Table
from symload.report.review import Proof


class Phrases(NamedTuple):
    label: str
    heading: str
    meaning: str


TITLE = "Load-sharing papers, reproduced"
INTRODUCTION = (
    "symload derived each result below from its model, put every step to its prover, and compared the "
    "outcome with what the paper prints. Every verdict is computed. A difference may lie in the copy of a "
    "paper that was read, and not in the original."
)
FAILED = "symload's own work failed here, so this report is not to be relied on."
CELL_MARKS: dict[Outcome, str] = {"differs": "*", "truncated": "†"}
VERDICTS: dict[Outcome, Phrases] = {
    "differs": Phrases("differs", "Disagreements", "What symload found is not what is printed."),
    "truncated": Phrases(
        "agrees if truncated",
        "Truncated numbers",
        "The computed value begins with the printed digits, but rounds to others.",
    ),
    "unchecked": Phrases(
        "cannot be checked", "Claims that cannot be checked", "Something that a check needs is missing."
    ),
    "proved": Phrases(
        "proved", "Proved formulas", "True by symbolic reduction, under the stated assumptions."
    ),
    "checked": Phrases(
        "checked numerically",
        "Formulas checked numerically",
        "True to 50 digits at sampled points, which is no proof.",
    ),
    "agrees": Phrases(
        "agrees",
        "Numbers and statements that agree",
        "A number agrees to the printed digits, or a computation bears a statement out.",
    ),
    "definition": Phrases("definition", "Definitions", "Defined or assumed, so there is nothing to prove."),
}


def label(claim: Claim) -> str:
    digits = claim.verdict == "agrees" and claim.kind in ("number", "table")
    return "agrees to the printed digits" if digits else VERDICTS[claim.verdict].label


def table_key(table: Table) -> str:
    verdicts = {cell.verdict for cells in table.cells for cell in cells if cell}
    marks = [f" {mark} {VERDICTS[each].label}." for each, mark in CELL_MARKS.items() if each in verdicts]
    return "Under each printed number is the computed one." + "".join(marks)


def statement(goal: Goal) -> sp.Rel:
    """A goal as the relation that it asserts."""
    if isinstance(goal, Equal):
        return sp.Eq(goal.lhs, goal.rhs, evaluate=False)
    if isinstance(goal, Positive):
        return (sp.Gt if goal.strict else sp.Ge)(goal.expr, 0, evaluate=False)
    return sp.Eq(sp.Limit(goal.expr, goal.variable, goal.at, goal.side), goal.limit, evaluate=False)


def disputed(claims: Iterable[Claim]) -> list[str]:
    """The places at which something differs."""
    return list(dict.fromkeys(claim.where for claim in claims if claim.verdict == "differs"))


def status_label(status: str) -> str:
    """For a step or a whole derivation."""
    return VERDICTS["checked"].label if status == "checked" else status


def tally(proofs: Iterable[Proof]) -> str:
    counts = Counter(proof.status for proof in proofs)
    words = {"checked": status_label("checked"), "definition": "of definitions alone"}
    return ", ".join(f"{count} {words.get(status, status)}" for status, count in counts.most_common())
