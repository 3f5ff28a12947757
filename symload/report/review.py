"""Running a paper's file, proving its derivations and drawing its figures."""

from __future__ import annotations

import pkgutil
import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from symload.proof import Verdict
from symload.report.claims import OUTCOMES, Claim, Figure, Outcome, Result
from symload.report.paper import Paper

_PACKAGE = "symload_derivations"


@dataclass(frozen=True)
class Proof:
    """A derivation with the verdict on it, or else with what stopped the prover."""

    result: Result
    verdict: Verdict | None
    error: str = ""

    @property
    def status(self) -> str:
        if self.verdict is None:
            return "undecided"
        return "definition" if set(self.step_statuses) == {"definition"} else self.verdict.status

    @property
    def step_statuses(self) -> list[str]:
        if self.verdict is None:
            return ["undecided" if step.obligation else "definition" for step in self.result.derivation.steps]
        return [each.status for each in self.verdict.steps]

    @property
    def failure(self) -> str:
        subject = f"{self.result.derivation.title}, {self.result.where}"
        if self.verdict is None:
            return f"{subject}: the proof stopped with {self.error}"
        if self.verdict:
            return ""
        return f"{subject}: step {self.step_statuses.index('refuted') + 1} is {self.verdict}"


@dataclass(frozen=True)
class Picture:
    """A figure as files. `path` is in the report's folder, and lacks the extension."""

    figure: Figure
    path: str
    formats: Mapping[str, bytes]


@dataclass(frozen=True)
class Review:
    """All that the report says of one paper. `failures` are symload's own, and never the paper's."""

    name: str
    paper: Paper
    proofs: tuple[Proof, ...] = ()
    pictures: tuple[Picture, ...] = ()
    failures: tuple[str, ...] = ()

    @property
    def groups(self) -> dict[Outcome, list[Claim]]:
        """The claims by verdict, disagreements first."""
        groups = {each: [claim for claim in self.paper.claims if claim.verdict == each] for each in OUTCOMES}
        return {verdict: claims for verdict, claims in groups.items() if claims}


def all_failures(reviews: Iterable[Review]) -> tuple[str, ...]:
    return tuple(f"{each.name}: {failure}" for each in reviews for failure in each.failures)


def paper_names() -> list[str]:
    modules = pkgutil.iter_modules(import_module(_PACKAGE).__path__)
    return sorted(each.name.replace("_", "-") for each in modules if not each.name.startswith("_"))


def slug(text: str) -> str:
    """A name that is safe for a file, a link and a LaTeX argument."""
    return "-".join(re.findall("[a-z0-9]+", text.lower()))[:60].strip("-")


def review(name: str, paper: Paper | None, say: Callable[[str], None]) -> Review:
    """Without a `paper`, the file of this name gives it. Whatever goes wrong is recorded as a failure."""
    say("checking claims")
    try:
        paper = paper or _run(name)
    except Exception as error:
        unread = Paper(author="", title=name, source="")
        return Review(name, unread, failures=(f"the paper's file stopped with {_described(error)}",))
    proofs = []
    for number, result in enumerate(paper.derivations, 1):
        say(f"proving derivation {number} of {len(paper.derivations)}")
        proofs.append(_proof(result))
    failures, pictures = [proof.failure for proof in proofs if proof.failure], []
    for number, figure in enumerate(paper.figures, 1):
        say(f"drawing figure {number} of {len(paper.figures)}")
        try:
            pictures.append(_picture(figure, f"figures/{name}-{number}"))
        except Exception as error:
            failures.append(f"{figure.where}: the drawing stopped with {_described(error)}")
    return Review(name, paper, tuple(proofs), tuple(pictures), tuple(failures))


def _run(name: str) -> Paper:
    paper = import_module(f"{_PACKAGE}.{name.replace('-', '_')}").paper()
    if not isinstance(paper, Paper):
        raise TypeError(f"paper() must return a Paper, not {type(paper).__name__}")
    return paper


def _proof(result: Result) -> Proof:
    try:
        return Proof(result, result.derivation.verify())
    except Exception as error:
        return Proof(result, None, _described(error))


def _picture(figure: Figure, path: str) -> Picture:
    from symload.report.figures import rendered

    return Picture(figure, path, rendered(figure.drawing))


def _described(error: Exception) -> str:
    """The error in one line, with the last line of a paper's file that it passed through."""
    frames = list(traceback.walk_tb(error.__traceback__))
    own = [(frame, line) for frame, line in frames if frame.f_globals.get("__package__") == _PACKAGE]
    frame, line = (own or frames)[-1]
    message = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}: {message} ({Path(frame.f_code.co_filename).name}, line {line})"
