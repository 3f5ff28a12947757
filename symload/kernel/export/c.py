"""C99 source and its header."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from symload.kernel.export import names
from symload.kernel.export.formula import Formula, is_float, precisely
from symload.kernel.export.names import Signature
from symload.kernel.export.pieces import Piece, source_of, used_by
from symload.kernel.export.printer import (
    ARITHMETIC,
    ATOM,
    COMPARISONS,
    Dialect,
    Syntax,
    float_text,
    folded,
    infix,
    statements_for,
)
from symload.kernel.export.tabulate import Table
from symload.kernel.program import Instruction, Program

NAMING = names.C
_TEMPLATES = ("special.c", "table.c", "wide.c", "wide_functions.c")
_DEFINED = re.compile(r"enum \{ (\w+)|typedef struct .*\} (\w+);|(\w+)(?:\(| =)", re.DOTALL)
_number = partial(float_text, infinity="INFINITY", nan="NAN")

_FAST = Dialect(
    "{op}({operands})",
    lambda step: str(int(step.literal)) if isinstance(step.literal, np.bool_) else _number(step.literal),
    {
        **ARITHMETIC,
        **COMPARISONS,
        "and": infix("&&", 2),
        "or": Syntax("{} || {}", 1, (3, 3)),
        "not": Syntax("!{}", 8, (ATOM,)),
        "select": Syntax("{} ? {} : {}", 0, (1, 1, 1)),
        "abs": Syntax("fabs({})"),
        "power": Syntax("pow({}, {})"),
        "gamma": Syntax("tgamma({})"),
    },
    reuses_names=False,
)


def files(signature: Signature, description: list[str], body: Formula | Table) -> dict[str, str]:
    name = signature.function
    x, *parameters = signature.arguments.values()
    free = "".join(f", double {each}" for each in parameters)
    scalar = f"double {name}(double {x}{free})"
    array = f"void {name}_array(const double *{x}, double *out, size_t count{free})"
    helpers, lines = _formula(signature, body) if isinstance(body, Formula) else _table(x, body)
    loop = f"for (size_t i = 0; i < count; i++) out[i] = {name}({', '.join([f'{x}[i]', *parameters])});"
    own = [*helpers, _function(scalar, lines), _function(array, [loop])]
    parts = [*used_by("\n".join(own), _runtime()), *own]
    comment = _comment(description)
    header = source_of("templates/module.h").format(comment=comment, name=name, scalar=scalar, array=array)
    source = source_of("templates/module.c").format(name=name, code="\n\n".join(parts))
    return {f"{name}.h": header, f"{name}.c": source}


def _formula(signature: Signature, formula: Formula) -> tuple[list[str], list[str]]:
    arguments = list(signature.arguments.values())
    if formula.fast.inputs[:1] != tuple(signature.arguments)[:1]:
        given, unused = ["1", *arguments[1:]], [f"(void){arguments[0]};"]
    else:
        given, unused = arguments, []
    used = ", ".join(signature.arguments[name] for name in formula.fast.inputs)
    lines = [
        f"const double given[] = {{{', '.join(given)}}};",
        "double result;",
        *unused,
        f"if (fast_formula(&result{', ' * bool(used)}{used})) return result + 0.0;",
        f"return wide_evaluate(wide_formula, given, {len(given)});",
    ]
    return [_fast(signature, folded(formula.fast)), _wide(signature, formula)], lines


def _fast(signature: Signature, program: Program) -> str:
    outputs = (program.value, program.accurate, program.allowed)
    statements, (value, accurate, allowed) = statements_for(program, _FAST, signature.arguments, *outputs)
    lines = [
        f"const {'int' if is_truth else 'double'} {name} = {text};" for name, text, is_truth in statements
    ]
    lines += [f"*result = {value};", f"return ({accurate}) && ({allowed});"]
    inputs = [signature.arguments[name] for name in program.inputs]
    declared = "".join(f", double {each}" for each in inputs)
    return (
        "/* The value in doubles, and whether its error bound and the assumptions are met. */\n"
        + _function(f"static int fast_formula(double *result{declared})", [*_unused(inputs, lines), *lines])
    )


def _wide(signature: Signature, formula: Formula) -> str:
    dialect = Dialect("wide_{op}({operands})", partial(_wide_literal, bits=formula.bits))
    inputs = {
        name: f"wide_number(given[{k}], size)" if k else "at" for k, name in enumerate(signature.arguments)
    }
    statements, (value,) = statements_for(formula.wide, dialect, inputs, formula.wide.value)
    kinds = {name: "double" if is_truth else "wide" for name, _, is_truth in statements}
    lines = [
        f"{kinds.pop(name) + ' ' if name in kinds else ''}{name} = {text};" for name, text, _ in statements
    ]
    lines.append(f"return {value};")
    return "/* The formula as derived, in wide arithmetic. */\n" + _function(
        "static wide wide_formula(wide at, const double *given)",
        ["const int size = at.size;", *_unused(["given", "size"], lines), *lines],
    )


def _wide_literal(step: Instruction, bits: int) -> str:
    if step.op == "machine":
        return "wide_undefined(size)"
    ctx, value = precisely(step.literal, bits)
    if is_float(step.literal) or not ctx.isnormal(value):
        return f"wide_number({_number(value)}, size)"
    limbs = -(-ctx.mag(value) // 32)
    digits = f"{abs(int(ctx.ldexp(value, bits - 32 * limbs))):0{bits // 4}x}"
    strings = "".join(f'\n        "{line}"' for line in textwrap.wrap(digits, 96))
    return f"wide_constant({1 if value > 0 else -1}, {limbs},{strings}, size)"


def _table(x: str, table: Table) -> tuple[list[str], list[str]]:
    if not table.checked:
        return [], [f"(void){x};", f"return {_number(table.constant)};"]
    rows = (
        f"    {{{', '.join(map(_number, np.trim_zeros(row, 'b') if row.any() else [0]))}}},"
        for row in table.rows
    )
    data = "\n".join([f"static const double panels[][{table.rows.shape[1]}] = {{", *rows, "};"])
    inside = f"{x} >= panels[0][0] && {x} <= {table.high!r}"
    return [data], [f"return {inside} ? look_up(panels, sizeof panels / sizeof *panels, {x}) : NAN;"]


def _function(declaration: str, lines: Iterable[str]) -> str:
    return "\n".join([declaration, "{", *(f"    {line}" for line in lines), "}"])


def _unused(variables: Iterable[str], lines: list[str]) -> list[str]:
    words = set(re.findall(r"\w+", "\n".join(lines)))
    return [f"(void){each};" for each in variables if each not in words]


def _comment(lines: list[str]) -> str:
    """A space parts whatever could close the comment, open another, or make a trigraph."""
    text = re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", "\n * ".join(lines))
    return re.sub(r" +\n", "\n", f"/* {text}\n */")


def _runtime() -> Iterator[Piece]:
    """Blank lines part the definitions of a template."""
    for template in _TEMPLATES:
        for text in source_of(f"templates/{template}").strip().split("\n\n"):
            code = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
            for found in list(_DEFINED.finditer(code))[:1]:
                yield Piece(found[found.lastindex or 0], text, code)
