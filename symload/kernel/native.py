"""Runs a program as one vectorised loop of machine code."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from symload.kernel.numpy_backend import rounded
from symload.kernel.program import Program

_BINARY = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "and": "&", "or": "|"}
_BINARY |= {"less": "<", "less_equal": "<=", "equal": "=="}
_TEMPLATES = {
    **{op: f"{{0}} {sign} {{1}}" for op, sign in _BINARY.items()},
    **{op: f"{op}({{0}})" for op in ("abs", "exp", "expm1", "log", "log1p")},
    **{op: f"math.{op}({{0}})" for op in ("sqrt", "sin", "cos", "atan", "tanh", "erf")},
    "negative": "-{0}",
    "not": "not {0}",
    "select": "{1} if {0} else {2}",
    "power": "power({0}, {1})",
    "floor": "np.floor({0})",
}
_MACHINE = {"unit": 2.0**-53, "tiny": float(np.finfo(float).tiny), "inf": np.inf}
# Past this, compiling takes longer than it can save.
_MAX_INSTRUCTIONS = 2_000


def native_loop(program: Program, is_array: Sequence[bool]) -> Callable[..., int] | None:
    """loop(out, *inputs), which writes NaN for an element that it cannot trust and returns their number.

    None where the program needs a function that has no native form.
    """
    leaves = ("input", "constant", "machine")
    supported = all(each.op in _TEMPLATES or each.op in leaves for each in program.instructions)
    if not supported or len(program.instructions) > _MAX_INSTRUCTIONS:
        return None
    from symload.kernel.jit import compiled

    arguments = ("output", *("input" if array else "scalar" for array in is_array))
    return compiled(_source(program, is_array), arguments)


def _source(program: Program, is_array: Sequence[bool]) -> str:
    """What depends on no array is computed once, before the loop."""
    before, inside, varying = [], [], set()
    exact = set(program.needed_for(program.value, program.allowed))
    for position in program.needed_for(program.value, program.accurate, program.allowed):
        op, operands, literal = program.instructions[position]
        if op == "input":
            text = f"a{literal}[i]" if is_array[literal] else f"a{literal}"
        elif op in ("constant", "machine"):
            text = _literal(rounded(literal) if op == "constant" else _MACHINE[literal])
        elif op == "divide" and position not in exact and program.instructions[operands[1]].op == "abs":
            text = "over(v{}, v{})".format(*operands)
        else:
            text = _TEMPLATES[op].format(*(f"v{each}" for each in operands))
        if varying.intersection(operands) or (op == "input" and is_array[literal]):
            varying.add(position)
            inside.append(f"        v{position} = {text}")
        else:
            before.append(f"    v{position} = {text}")
    return "\n".join(
        [
            f"def kernel(out, {', '.join(f'a{index}' for index in range(len(is_array)))}):",
            "    prefer_wide_vectors()",
            *before,
            "    missed = 0",
            "    for i in range(len(out)):",
            *inside,
            f"        trusted = v{program.accurate} & v{program.allowed}",
            f"        out[i] = v{program.value} + 0.0 if trusted else np.nan",
            "        missed += not trusted",
            "    return missed",
        ]
    )


def _literal(number: float) -> str:
    return repr(float(number)).replace("inf", "np.inf").replace("nan", "np.nan")
