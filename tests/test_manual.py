"""Runs the examples of the README and the docs, one page in one namespace and an empty folder.

In a `python` block, a line such as `life.sf(17)  # 0.4796` must give the digits shown, and one such as
`verdict.status  # "proved"` that text. In a `console` block a command must print the lines under it, where
`...` stands for anything.
"""

import ast
import re
import shlex
from decimal import Decimal
from pathlib import Path

import mpmath
import pytest

from symload.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
SHOWN = re.compile(r"""\s+# (-?\d+(?:\.\d+)?(?:e-?\d+)?|inf|True|False|"[^"]*")(?:$|[,:;] | )""")


def agrees(value, shown):
    if shown[0] in 'TF"':
        return value == ast.literal_eval(shown)
    if shown == "inf":
        return value == float("inf")
    last_place = Decimal(1).scaleb(Decimal(shown).as_tuple().exponent)
    with mpmath.workdps(100):
        return abs(Decimal(str(value)) - Decimal(shown)) <= last_place / 2


def run_python(source, names):
    lines = source.splitlines()
    for statement in ast.parse(source).body:
        line = lines[statement.end_lineno - 1]
        shown = SHOWN.match(line.encode()[statement.end_col_offset :].decode())
        if shown and isinstance(statement, ast.Expr):
            value = eval(compile(ast.Expression(statement.value), "example", "eval"), names)
            assert agrees(value, shown[1]), f"{line} gave {value!r}"
        else:
            exec(compile(ast.Module([statement], []), "example", "exec"), names)


def run_console(source, capsys):
    for example in re.split(r"^\$ ", source.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, shown = example.partition("\n")
        capsys.readouterr()
        code = main(shlex.split(command, comments=True)[1:])
        printed = "".join(capsys.readouterr())
        pattern = ".*".join(re.escape(part.strip()) for part in shown.split("..."))
        assert re.fullmatch(pattern, printed.strip(), re.DOTALL) if shown.strip() else code == 0, printed


@pytest.mark.filterwarnings("ignore::symload.SymloadWarning", "error::symload.AccuracyWarning")
@pytest.mark.parametrize(
    "page", [each for each in PAGES if BLOCK.search(each.read_text("utf-8"))], ids=lambda x: x.stem
)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for language, source in BLOCK.findall(page.read_text("utf-8")):
        run_python(source, names) if language == "python" else run_console(source, capsys)


@pytest.mark.parametrize("example", ["1/3  # 0.334", '"a"  # "b"', "1 > 2  # True"])
def test_a_wrong_example_fails(example):
    with pytest.raises(AssertionError):
        run_python(example, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`+[^`]*`+", "", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = re.findall(r"^python3 .*pytest.*$", PAGES[0].read_text("utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci/run").read_text("utf-8").splitlines()
