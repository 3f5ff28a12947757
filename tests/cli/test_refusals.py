import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

UNIT = "Weibull(2, 10)"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((), "COMMAND"),
        (("evl", UNIT), "did you mean 'eval'"),
        (("eval", "Weibul(2, 10)", "--at", "1"), "did you mean 'Weibull'"),
        (("eval", UNIT, "--quantity", "hazrd", "--at", "1"), "did you mean 'hazard'"),
        (("eval", UNIT, "--fromat", "csv"), "did you mean '--format'"),
        (("eval", f"under_load({UNIT}, 2, memory=exposed)", "--at", "1"), "did you mean 'exposure'"),
        (("eval", f"k_out_of_n({UNIT}, spare=1, n=3)", "--at", "1"), "did you mean 'spares'"),
        (("eval", "Weibull(alpha, 10)", "--set", "alhpa=2", "--at", "1"), "did you mean 'alpha'"),
        (("eval", "Weibull(alpha, 10)", "--at", "1"), "no value for alpha"),
        (("eval", "Weibull(-2, 10)", "--at", "1"), "shape must be positive"),
        (("eval", "Weibull(2)", "--at", "1"), "scale"),
        (("eval", "Weibull(2, (10)", "--at", "1"), "never closed, at character 8"),
        (("eval", UNIT), "needs --at"),
        (("eval", UNIT, "--at", "soon"), "takes numbers"),
        (("eval", UNIT, "--quantity", "ppf", "--at", "1.5"), "1.5"),
        (("eval", f"k_out_of_n({UNIT}, k=5, n=3)", "--at", "1"), "k"),
        (("eval", f"under_load({UNIT}, 1 - t/4)", "--at", "5"), "negative at t = 4"),
        (("eval", "Steps([0, 1], [1, 2])", "--at", "1"), "not a model"),
        (("eval", "__import__('os').system('true')"), "character"),
        (("check", UNIT, "exp(-q*t)"), "unknown name 'q'"),
        (("fit", "missing.csv"), "missing.csv"),
        (("plot", UNIT, "--out", "curve.bmp"), ".png"),
        (("plot", UNIT, "--out", "taken/curve.png"), "taken"),
        (("export", UNIT, "--out", "taken/c"), "taken"),
        (("export", f"k_out_of_n({UNIT}, k=1, n=3, memory=exposure)"), "range"),
        (("reproduce", "serie"), "did you mean 'series'"),
        (("reproduce", "series", "--out", "taken/report"), "taken"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_cause(run, words, cause):
    Path("taken").touch()
    code, out, err = run(*words)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


HUGE = [
    "Weibull(2, 9^9^9^9)",
    "from_hazard(" + "(" * 5000 + "t" + ")" * 5000 + ")",
    "from_hazard(t^(10^9))",
    "from_hazard(" + "t+" * 20_000 + "t)",
    "k_out_of_n(Exponential(1), k=2, n=10^12)",
    "k_out_of_n(Weibull(2, 3), k=2, n=1e12, memory=exposure)",
    "k_out_of_n(Exponential(1), k=1, n=3, load=1000000000*[1])",
    "Exponential(factorial(10^12))",
]
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from symload.cli import main
print(*(main(["eval", model, "--at", "1"]) for model in sys.stdin.read().splitlines()))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_what_is_past_a_limit_is_refused_under_a_memory_cap():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", CAPPED], input="\n".join(HUGE), env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["2"] * len(HUGE)
    assert ["limit" in line for line in done.stderr.splitlines()] == [True] * len(HUGE)


def test_a_full_disk_gets_one_line(run, monkeypatch):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    code, _, err = run("eval", UNIT, "--at", "1")
    assert (code, err) == (2, "symload: error: the output: No space left on device\n")
