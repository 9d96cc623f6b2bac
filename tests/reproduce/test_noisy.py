"""The studies with shots and noise."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.reproduce import machine, presets, runs
from scaling_studies.reproduce.figures import ten_qubits

from ..commands import run_here
from .support import rows

RELEASED = Path(__file__).parents[1] / "formats" / "reproduction-0.1"
NAMES = ["fig8-printed", "fig8-printed-noisy"]


def test_a_noisy_study_follows_the_exact_one_unless_it_has_a_file(preset):
    follows = presets.load(NAMES, str(preset))["fig8-printed-noisy"]
    assert (follows.options["max_evaluations"], follows.options["shots"]) == (13, 10**6)
    own = preset / "fig8-printed-noisy.toml"
    own.write_text(follows.replace(shots=50).text)
    assert presets.load(NAMES, str(preset))["fig8-printed-noisy"].options["shots"] == 50
    shutil.copy(preset / "fig8-printed.toml", own)
    with pytest.raises(vq.InputError, match="engine"):
        presets.load(NAMES, str(preset))


@pytest.mark.usefixtures("preset")
def test_a_noisy_run_keeps_its_true_errors_and_names_its_machine(tmp_path):
    pytest.importorskip("pyquil")
    problem, ansatz, seen = vq.ising(2, 5), vq.product_ansatz(2), []
    keys = presets.NOISY["fig8-printed-noisy"][1] | {"shots": 900, "gate_noise": 0.001}
    study = ss.Study(n=2, kappa=5, ansatz="product", init="random", epsilon=1e-6, **keys)
    results = ss.sweep(study.replace(optimizer="COBYLA", max_evaluations=20), tmp_path / "r.h5")
    found, engine = runs.stored(results, 0, noisy=True), results.settings(0).build_engine()

    def watched(*arguments):
        made = engine(*arguments)
        evaluate = made.evaluate
        made.evaluate = lambda theta, **asked: seen.append(theta) or evaluate(theta, **asked)
        return made

    last = results.settings(0).solve(engine=watched).parameters
    x = np.linalg.solve(problem.operator.dense(), np.ones(4))
    thetas = [*(seen[at - 1] for at in found["error"][0][:-1]), last]
    errors = [np.sqrt(1 - abs(ansatz.vector(theta) @ x) ** 2 / (x @ x)) for theta in thetas]
    assert len(errors) > 3 and found["error"][1] == pytest.approx(errors, abs=1e-7)
    assert "900 shots" in machine.note([found]) and "0.1% noise on each" in machine.note([found])


@pytest.mark.usefixtures("preset")
@pytest.mark.parametrize("pyquil", [True, False])
def test_the_noisy_runs_of_the_release_are_drawn_and_not_redone(tmp_path, monkeypatch, pyquil):
    out = shutil.copytree(RELEASED, tmp_path / "out")
    monkeypatch.setattr(machine, "available", lambda: pyquil)
    monkeypatch.setattr(vq, "__version__", "9.0")
    monkeypatch.setattr(vq.Settings, "solve", None)
    result = run_here("reproduce", "fig8", "-o", out, "--preset", out, "--pack", tmp_path / "small")
    assert result.code == 0 and "fig8.json are kept" in result.err, result.err
    assert rows(out / "fig8.csv") == rows(RELEASED / "fig8.csv")


@pytest.mark.usefixtures("preset")
def test_they_give_way_to_a_noisy_study_that_was_edited(tmp_path, monkeypatch):
    pytest.importorskip("pyquil")
    out = shutil.copytree(RELEASED, tmp_path / "out")
    monkeypatch.setattr(ten_qubits, "_SEARCHES", 1)
    for name in ("fig8-printed", "fig8-scaled"):
        study = presets.load([name, f"{name}-noisy"], str(out))[f"{name}-noisy"]
        (out / f"{name}-noisy.toml").write_text(study.replace(max_evaluations=1).text)
    result = run_here("reproduce", "fig8", "-o", out, "--preset", out)
    assert result.code == 0, result.err
    (cost,) = ss.load(out / "results" / "fig8-scaled-noisy.h5").runs["best_cost"]
    assert float(rows(out / "fig8.csv")[-1]["Cost as measured"]) == pytest.approx(cost, rel=0.05)
