"""A checkpoint outlasts a change in what `engine="auto"` chooses, and no other change of engine."""

import pytest

import vqls_mps as vq


@pytest.mark.parametrize(("before", "after"), [("mps", "statevector"), ("statevector", "mps")])
def test_a_run_resumes_on_the_other_exact_engine(before, after, tmp_path, monkeypatch):
    problem, options, seen = vq.ising(4, 20), {"layers": 2, "checkpoint": tmp_path / "run.h5"}, []
    monkeypatch.setattr("vqls_mps.engines.select.faster_engine", lambda *_: before)
    assert vq.solve(problem, **options, max_iterations=2).engine == before
    monkeypatch.setattr("vqls_mps.engines.select.faster_engine", lambda *_: after)
    for changed in ({"engine": after}, {"seed": 1}):
        with pytest.raises(vq.InputError, match="checkpoint"):
            vq.solve(problem, **options, **changed)
    resumed = vq.solve(problem, **options, callback=seen.append)
    assert resumed.engine == after and resumed.certified and seen[0].iterations == 3
