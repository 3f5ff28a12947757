"""`public_names.txt` is a promise: a line may be added, and a signature may gain optional arguments."""

import inspect
from pathlib import Path

import symload as sl
import symload.report
from symload.cli.arguments import build_parser


def signature(function):
    """Without annotations."""
    found = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    shown = [each for each in bare if each.name != "self" and not each.name.startswith("_")]
    return str(found.replace(parameters=shown, return_annotation=found.empty))


def members(name, owner, inherited=object):
    kind = owner if isinstance(owner, type) else type(owner)
    fields = getattr(kind, "__dataclass_fields__", {})
    for member in sorted({*dir(owner), *fields} - set(dir(inherited))):
        value = getattr(kind, member, None)
        if not member.startswith("_"):
            yield f"{name}.{member}" + (
                signature(value) if inspect.isfunction(value) or inspect.ismethod(value) else ""
            )


def exported(module):
    for name in module.__all__:
        value, full = getattr(module, name), f"{module.__name__}.{name}"
        if isinstance(value, type) and issubclass(value, Exception):
            yield f"{full}: {value.__base__.__name__}"
        elif isinstance(value, type):
            is_family = issubclass(value, sl.Lifetime) and value is not sl.Lifetime
            yield full + (signature(value) if name not in ONLY_RETURNED else "")
            yield from members(
                full,
                value(*[1] * len(inspect.signature(value).parameters)) if is_family else value,
                sl.Lifetime if is_family else object,
            )
        else:
            yield full + signature(value)


ONLY_RETURNED = {"Claim", "Fit", "Lifetime", "Report", "RequiredLoad", "SeriesOptimum", "Verdict"}


def returned():
    """What users reach through results, whose classes are not exported."""
    unit, fit = sl.Exponential(1), sl.fit(sl.example_data())
    yield from members("under_load()", sl.under_load(unit, 2), sl.Lifetime)
    yield from members("k_out_of_n()", sl.k_out_of_n(unit, k=1, n=2), sl.Lifetime)
    yield from members("Steps()", sl.Steps([0], [1]), sl.Steps)
    yield from members("required_load().branches[0]", sl.required_load(unit, unit).branches[0], tuple)
    yield from members("fit()", fit, sl.Fit)
    yield from members("fit().sensitivity()", fit.sensitivity())
    yield from members("Verdict.counterexample", unit.derive("mean").check("2").counterexample)


def flags():
    (commands,) = build_parser()._subparsers._group_actions
    for name, command in commands.choices.items():
        for action in command._actions[1:]:
            yield " ".join(
                ["$ symload", name, *(action.option_strings or [action.metavar]), *(action.choices or ())]
            )


def public_names():
    return [*exported(sl), *exported(symload.report), *returned(), *flags()]


def test_the_public_names_are_those_promised():
    assert public_names() == Path(__file__).with_name("public_names.txt").read_text("utf-8").splitlines()
