"""What a release pickled must open and give the same numbers as the same call does today.

`python tests/test_stored.py` adds the file of the present version.
"""

import pickle
from pathlib import Path

import pytest

import symload as sl

FOLDER = Path(__file__).with_name("stored")
# The call that makes an object, and a number to ask of it as x.
CALLS = {
    "Weibull.from_moments(15, 3)": "x.sf(12)",
    "Gamma('a', 4)": "x.subs(a=2.5).sf(12)",
    "from_hazard('0.1 + t^1.2345/50')": "x.sf(3)",
    "from_sf('1 - (t/5)^2', end=5)": "x.sf(3)",
    "under_load(Weibull(2, 9), Steps([0, 1], [1, 2], end=3, repeat=True), law='L^2.345')": "x.sf(7)",
    "under_load(Weibull(2, 9), required_load(Weibull(2, 9), Rayleigh(4)))": "x.sf(3)",
    "k_out_of_n(Exponential(0.1), k=2, n=4, load='1 + i/n', law='L^2')": "x.sf(3)",
    "k_out_of_n([Exponential(1), Exponential(2)], spares=1, load=[1, 3], memory='exposure')": "x.mean()",
    "series_optimum(3, 'exp(2*L)', open_ratio=0.4, unit=Weibull(2, 10), mission=1)": "x.reliability()",
    "series_optimum(3, 'exp(2*L)', unit=Weibull(2, 10)).system": "x.sf(1)",
    "fit(example_data())": "x.interval('r1')[0]",
    "fit(example_data()).system": "x.sf(300)",
    "fit([[1, 2], [2, 5], [4, 3], [3, 1]], kind='gaps', model='weibull-gaps').system": "x.mean()",
    "Kernel('1 - exp(-rate*t)')": "x(2, rate=3)",
    "Normal.from_moments(10, 4).derive('sf').compile()": "x(8)",
    "Weibull.from_moments(15, 3).derive('cumhaz').compile()": "x(8)",
    "under_load(Weibull('a', 9), '(1 + t)^m').derive('sf').compile()": "x(8, a=3, m=-3)",
    "under_load(Exponential(1), '1 + a*sin(t)').derive('sf').compile()": "x(2, a=0.5)",
    "under_load(Gamma(2, 3), '1 + t').derive('sf').compile()": "x(2)",
    "k_out_of_n(Exponential('r'), spares='m', n='n').derive('sf').compile()": "x(8, r=0.1, m=2, n=4)",
    "series_optimum('V', 'exp(2*L)', open_ratio='q').derive('n').compile()": "x(V=3, q=0.4)",
}
STORED = [
    pytest.param(call, question, stored, id=f"{path.stem}: {call}")
    for path in sorted(FOLDER.glob("*.pickle"))
    for call, question, stored in pickle.loads(path.read_bytes())
]


def made(call):
    return eval(call, {name: getattr(sl, name) for name in sl.__all__})


@pytest.mark.parametrize(("call", "question", "stored"), STORED)
def test_a_stored_object_opens(call, question, stored):
    then, now = (eval(question, {"x": each}) for each in (pickle.loads(stored), made(call)))
    assert then == pytest.approx(now, rel=1e-12)


def test_this_version_is_stored():
    assert (FOLDER / f"{sl.__version__}.pickle").exists()


if __name__ == "__main__":
    entries = [(call, question, pickle.dumps(made(call))) for call, question in CALLS.items()]
    with (FOLDER / f"{sl.__version__}.pickle").open("xb") as file:
        pickle.dump(entries, file)
