"""Studies of other problems than the Ising one, a user's files among them."""

import numpy as np
import pytest

import scaling_studies as ss
import vqls_mps as vq

from .support import OWN, own_system


def test_each_run_solves_the_problem_that_its_row_names(tmp_path):
    shared = {"epsilon": 0.1, "max_iterations": 10, "stop": ["paper", "true-error"]}
    studies = [
        ss.Study(problem=["a1", "a2", "a3"], kappa=5, **shared),
        ss.Study(problem="random", n=3, kappa=4, instance=[0, 1, 2], **shared),
    ]
    for k, study in enumerate(studies):
        assert ss.sweep(study, tmp_path / f"{k}.h5", executor=ss.LocalPool(1)).complete
    results = ss.merge([tmp_path / "0.h5", tmp_path / "1.h5"], tmp_path / "r.h5")
    runs = results.runs
    assert runs["instance"].tolist() == [-1] * 6 + [0, 1, 2] * 2
    for i in range(len(results)):
        instance = None if runs["instance"][i] < 0 else runs["instance"][i]
        named = vq.Settings(
            problem=runs["problem"][i], n=3, kappa=runs["kappa"][i], instance=instance
        )
        cost = vq.Cost(named.build_problem(), results.settings(i).solve().ansatz)
        assert cost(results.parameters(i)) == pytest.approx(runs["best_cost"][i], abs=1e-12)
    assert [summary.runs for summary in ss.summarize(results)] == [1] * 6 + [3, 3]


def test_files_count_by_content_and_are_found_beside_the_study(tmp_path):
    matrix, rhs = own_system(tmp_path / "first")
    output = tmp_path / "r.h5"
    results = ss.sweep(tmp_path / "first" / "study.toml", output, executor=ss.LocalPool(1))
    assert results.complete
    assert set(results.runs["problem"]) == {"A.csv"}

    moved = (tmp_path / "first").rename(tmp_path / "second")
    (moved / "A.csv").rename(moved / "B.csv")
    (moved / "study.toml").write_text(OWN.replace("A.csv", "B.csv"))
    assert ss.dry_run(moved / "study.toml", output).missing == 0

    np.savetxt(moved / "b.csv", rhs[::-1])
    with pytest.raises(vq.InputError, match="differs in rhs"):
        ss.sweep(moved / "study.toml", output)
    solution = results.settings(0).solve()
    assert solution.parameters.tolist() == results.parameters(0).tolist()
    assert solution.vector() == pytest.approx(np.linalg.solve(matrix, rhs), abs=0.01)


@pytest.mark.parametrize(("content", "message"), [(None, "no file"), ("1,2\n2,4\n", "singular")])
def test_a_bad_file_is_refused_before_anything_runs(tmp_path, content, message):
    (tmp_path / "study.toml").write_text('problem = "A.csv"')
    if content is not None:
        (tmp_path / "A.csv").write_text(content)
    with pytest.raises(vq.InputError, match=message):
        ss.sweep(tmp_path / "study.toml", tmp_path / "r.h5")
    assert not list(tmp_path.glob("r.h5*"))
