"""A sweep in a notebook: its bar, and what its objects print."""

import sys
from types import SimpleNamespace

import scaling_studies as ss

from .support import QUICK, made_up, record


class Inventing:
    def _execute(self, work):
        for _ in work.runs:
            work.advance(1)


def test_a_sweep_draws_one_bar_in_a_notebook(tmp_path, monkeypatch):
    opened, drawn = [], []

    def display(bundle, **_):
        opened.append(bundle)
        return SimpleNamespace(update=lambda bundle, **_: drawn.append(bundle["text/html"]))

    kernel = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", kernel)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    study = ss.Study.from_text(QUICK)
    ss.sweep(study, tmp_path / "quiet.h5", executor=Inventing())
    assert not opened
    ss.sweep(study, tmp_path / "r.h5", executor=Inventing(), progress=True)
    assert len(opened) == 1
    assert 'value="0.000"' in drawn[0] and "0 of 12 runs" in drawn[0]
    assert 'value="1.000"' in drawn[-1] and "12 of 12 runs" in drawn[-1]


def test_representations_stay_short_for_a_large_study(tmp_path):
    study = ss.Study(n=4, kappa=list(range(2, 102)), epsilon=0.1, runs=2)
    results = made_up(tmp_path / "r.h5", study, lambda run: record(run, [run.number + 5]))
    summaries = ss.summarize(results)
    assert "kappa=[2, 3, 4, … 96 more …, 101]" in repr(study)
    assert repr(results).startswith("<Results: 200 runs stored, 0 missing, 0 failed; kappa = [2")
    for shown in (study, results, summaries[0], ss.fit(summaries, "kappa", "power")):
        assert len(repr(shown)) < 200, repr(shown)
