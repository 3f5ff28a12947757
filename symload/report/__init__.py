"""Checking a paper claim by claim, and reporting on it."""

from symload.proof import Equal, Positive, Tends
from symload.report.claims import Claim
from symload.report.paper import Paper, expression
from symload.report.reproduction import Report, reproduce

__all__ = ["Claim", "Equal", "Paper", "Positive", "Report", "Tends", "expression", "reproduce"]
