import codecs
import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.studies.identity import ALWAYS_HASHED
from vqls_mps.problems.registry import PROBLEMS

from .support import QUICK, made_up, record


def seeds(study):
    return {run.id: run.seed for run in study._runs()}


def test_lists_are_axes_and_one_run_serves_every_epsilon():
    study = ss.Study.from_text(QUICK)
    assert len(study) == len(set(seeds(study).values())) == 2 * 2 * 3
    assert {point.epsilons for point in study._points} == {(0.3, 0.05, 1e-5)}
    assert {point.settings["stop"] for point in study._points} == {"paper"}


def test_any_option_is_an_axis():
    axes = {
        "n": [4, 5],
        "kappa": [5, 10],
        "coupling": [0.1, 0.5],
        "layers": [1, 2],
        "cost": ["local", "global"],
        "optimizer": ["lbfgs", "line-search"],
        "init": ["random", "near-b"],
        "stop": ["paper", "residual"],
        "seed": [0, 1],
    }
    assert len(set(seeds(ss.Study(**axes)).values())) == 2 ** len(axes)


def test_identity_ignores_spelling_and_order():
    plain = ss.Study(n=[4, 6], kappa=20, epsilon=[0.1, 0.01], max_iterations=9)
    spelled = ss.Study.from_text(
        "max-iterations = 9\nepsilon = [0.01, 0.1, 0.1]\nkappa = [20.0, 20]\nn = [6, 4]\nseed = 0\n"
        'coupling = 0.1\nproblem = "ising"\nstop = "paper"\nruns = 1'
    )
    arrays = plain.replace(n=np.array([4, 6]), kappa=np.float64(20), epsilon=(0.1, 0.01))
    assert seeds(plain) == seeds(spelled) == seeds(arrays) == seeds(ss.Study.from_text(arrays.text))


def later_ising(monkeypatch):
    """The built-in family as a later release might have it."""

    def ising(n: int, kappa: float, coupling=0.1, legs=1, twist="none", **others):
        return vq.ising(n, kappa, coupling, **others)

    family = PROBLEMS.find("ising")
    options = family.options | family.of("ising", ising).options
    later = dataclasses.replace(family, function=ising, options=options)
    monkeypatch.setitem(PROBLEMS._entries, "ising", later)


def test_an_option_of_a_later_release_leaves_identities_alone(monkeypatch):
    before = seeds(ss.Study.from_text(QUICK))
    later_ising(monkeypatch)
    study = ss.Study.from_text(QUICK)
    assert seeds(study) == seeds(study.replace(legs=1, twist="none")) == before
    grown = seeds(study.replace(legs=[1, 2], twist=["none", "half"]))
    assert before.items() < grown.items()
    assert len(set(grown.values())) == 4 * len(before)


def test_runs_from_before_an_option_join_the_curves_of_later_ones(monkeypatch, tmp_path):
    def make(run):
        return record(run, [10 * run.point.settings["n"]])

    made_up(tmp_path / "old.h5", ss.Study(n=[3, 4], kappa=5), make)
    later_ising(monkeypatch)
    made_up(tmp_path / "new.h5", ss.Study(n=5, kappa=5), make)
    merged = ss.merge([tmp_path / "old.h5", tmp_path / "new.h5"], tmp_path / "r.h5")
    assert list(ss.curves(ss.summarize(merged), "n")) == [""]
    assert len(merged.select(legs=1)) == 3


ISING = {"field": 0, "boundary": "open", "rows": 1, "disorder": 0, "decay": 0, "instance": 0}


@pytest.mark.parametrize(
    "defaults",
    [
        {"ansatz": "qaoa", "driver": "global", "mixer": "sum", "driver_scale": "one"} | ISING,
        {"problem": "xxz", "anisotropy": 1, "boundary": "open"},
        {"problem": "random", "instance": 0, "probability": 0.5, "max_blocks": 200},
        {"engine": "pyquil", "method": "pauli", "shots": 10_000, "sampling": True}
        | {"correct_readout": False, "cancel_errors": False, "confidence": 0.95}
        | {"retries": 2, "timeout": 30}
        | ISING,
    ],
)
def test_defaults_that_stay_out_of_the_hash_never_change(defaults):
    """If one did, runs stored under the old default would pass for runs under the new."""
    (point,) = ss.Study(n=4, kappa=5, **dict([next(iter(defaults.items()))]))._points
    assert {k: v for k, v in point.settings.items() if k in defaults} == defaults
    assert set(point.settings) - ALWAYS_HASHED <= set(defaults), "Pin the new default here."


def test_a_grown_study_keeps_its_runs():
    study = ss.Study.from_text(QUICK)
    assert seeds(study).items() < seeds(study.replace(kappa=[2, 5, 20], runs=5)).items()


@pytest.mark.parametrize(
    ("change", "same_seeds"),
    [
        ({"seed": 1}, False),
        ({"coupling": 0.2}, False),
        ({"layers": 2}, False),
        ({"patience": 7}, False),
        ({"stop": "residual"}, False),
        ({"epsilon": [0.3, 0.05]}, True),
        ({"max_iterations": 41}, True),
    ],
)
def test_changed_settings_are_other_runs(change, same_seeds):
    study = ss.Study.from_text(QUICK)
    old, new = seeds(study), seeds(study.replace(**change))
    assert not old.keys() & new.keys()
    assert len(set(old.values()) & set(new.values())) == (len(old) if same_seeds else 0)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(1, 9), st.integers(1, 12), st.sampled_from([0, 1]))
def test_shards_partition_a_study_evenly(count, repeats, first):
    runs = list(ss.Study(n=[3, 4], kappa=5, runs=repeats)._runs())
    shards = [[r.id for r in runs if r.in_shard(i, count)] for i in range(first, first + count)]
    assert sorted(run for shard in shards for run in shard) == sorted(run.id for run in runs)
    assert max(map(len, shards)) - min(map(len, shards)) <= 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("kapa = 20", "Did you mean 'kappa'"),
        ("J = 0.1", "Did you mean 'coupling'"),
        ("optimiser = 'lbfgs'", "Did you mean 'optimizer'"),
        ("layers = []", "layers is empty"),
        ("epsilon = []", "epsilon is empty"),
        ("epsilon = [0.1, -1]", "epsilon"),
        ("epsilon = nan", "epsilon"),
        ("layers = [1, 2.5]", "layers"),
        ("layers = [[1, 2]]", "layers"),
        ("layers = 2020-01-01", "layers"),
        ("cost = ['local', 'globl']", "global"),
        ("runs = 0", "runs"),
        ("runs = true", "runs"),
        ("runs = [1, 2]", "runs"),
        ("runs = 1_000_000_000_000", "limit is 1,000,000"),
        ("max-iterations = 5\nmax_iterations = 6", "twice"),
        ("[study]\nruns = 2", "no tables"),
        ("cost = local", "line 3"),
        ("cost =\u00a0'local'", "no-break space"),
        ("cost = “local”", "quotation mark"),
        ('problem = "C:\\data\\A.mtx"', "paths with /"),
    ],
)
def test_bad_studies_are_refused(tmp_path, line, message):
    path = tmp_path / "s.toml"
    path.write_text(f"n = 4\nkappa = 5\n{line}\n", encoding="utf-8")
    with pytest.raises(vq.InputError, match=message) as caught:
        ss.Study.load(path)
    assert "\n" not in str(caught.value)
    assert str(path) in str(caught.value)


@pytest.mark.parametrize(
    "options",
    [{"kappa": [5, 0.5]}, {"n": [4, 0]}, {"n": [4, 80], "engine": "statevector"}, {"layers": 60}],
)
def test_impossible_points_are_refused_before_anything_runs(tmp_path, options):
    with pytest.raises(vq.InputError):
        ss.sweep(ss.Study(**{"n": 60, "kappa": 5} | options), tmp_path / "r.h5")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(b"", "utf-8-sig"), (b"", "utf-16"), (codecs.BOM_UTF16_BE, "utf-16-be"), (b"", "cp1252")],
)
def test_files_from_other_systems_read_the_same(tmp_path, mark, encoding, newline):
    path = tmp_path / "s.toml"
    path.write_bytes(mark + ("# étude\n" + QUICK).replace("\n", newline).encode(encoding))
    assert seeds(ss.Study.load(path)) == seeds(ss.Study.from_text(QUICK))
