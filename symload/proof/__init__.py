"""Derivations: steps, their obligations, the prover and typesetting. Internal."""

from symload.proof.derivation import Derivation, Step, extended, with_numerics
from symload.proof.goals import Counterexample, Equal, Goal, Positive, Tends, Verdict
from symload.proof.obligations import Equals, Integrates, Obligation, Solves, evaluated

__all__ = [
    "Counterexample",
    "Derivation",
    "Equal",
    "Equals",
    "Goal",
    "Integrates",
    "Obligation",
    "Positive",
    "Solves",
    "Step",
    "Tends",
    "Verdict",
    "evaluated",
    "extended",
    "with_numerics",
]
