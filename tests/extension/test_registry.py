"""Registering functions, and their options as settings."""

import dataclasses
import functools
import importlib
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest

import vqls_mps as vq
from vqls_mps.base.registry import RESERVED, registries

from ..plugins import write_models


def kinds(
    n,
    steps=3,
    size: "float" = 1,
    cut: int | None = None,
    edge: Literal["open", "ring"] = "open",
    order: Literal[1, 2] = 1,
    rows: Annotated[int, vq.Range(1, 8)] = 1,
    twist: bool = False,
    b: np.ndarray | None = None,
):
    return vq.ising(n, 5)


def test_options_take_their_types_from_annotations_and_defaults():
    full = vq.Settings(problem=kinds, n=np.int64(3), size=2).resolved().flat()
    own = {"steps": 3, "size": 2.0, "edge": "open", "order": 1, "rows": 1, "twist": False}
    assert own.items() <= full.items() and not {"cut", "b"} & full.keys()
    assert (full["problem"], type(full["n"]), type(full["size"])) == ("kinds", int, float)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n": None}, "The kinds problem needs n"),
        ({"n": 2.5}, "n must be a whole number"),
        ({"steps": 0.5}, "steps must be a whole number"),
        ({"size": float("nan")}, "finite"),
        ({"edge": "rign"}, "Did you mean 'ring'"),
        ({"order": 3}, "one of 1, 2"),
        ({"rows": 9}, "at most 8"),
        ({"twist": 1}, "True or False"),
        ({"stpes": 1}, "Did you mean 'steps'"),
        ({"b": 1}, "Unknown option 'b'"),
        ({"coupling": 1}, "the kinds problem has no coupling. It goes with the ising"),
    ],
)
def test_bad_options_are_refused_before_anything_is_built(options, cause):
    with pytest.raises(vq.InputError, match=cause):
        vq.Settings(problem=kinds, **{"n": 3} | options)


def test_options_without_a_field_behave_like_fields():
    settings = vq.Settings(n=3, kappa=5, ansatz="variable", max_blocks=7, shots=100)
    changed = dataclasses.replace(settings, shots=200, kappa=6)
    assert (changed.max_blocks, changed.shots, changed.kappa, changed.method) == (7, 200, 6, None)
    assert (changed.resolved().method, changed.resolved().engine) == ("pauli", "pyquil")
    assert dataclasses.replace(changed, shots=100, kappa=5) == settings != changed
    assert vq.Settings(**dataclasses.asdict(settings)) == pickle.loads(pickle.dumps(settings))
    assert len({settings, changed, dataclasses.replace(settings)}) == 2
    assert not hasattr(settings, "shoots")
    with pytest.raises(dataclasses.FrozenInstanceError):
        settings.kappa = 1


def test_a_check_sees_all_the_options_and_builds_nothing():
    def divides(n, rows):
        if n % rows:
            raise vq.InputError("rows must divide n.")

    @vq.register_problem("strip", check=divides)
    def strip(n: int, rows: int = 2):
        raise AssertionError

    assert vq.Settings(problem="strip", n=4).resolved().rows == 2
    with pytest.raises(vq.InputError, match=r"test_registry.py, line \d+\): rows must divide"):
        vq.Settings(problem="strip", n=5)


def test_a_problem_that_announces_nothing_keeps_its_own_defaults():
    def own(n: int):
        return vq.from_matrix(np.diag(np.arange(1.0, 2**n + 1)))

    settings = vq.Settings(problem=own, n=2).resolved()
    solution = settings.solve()
    assert solution.certified and solution.kind == "global"
    assert (settings.ansatz, settings.default_ansatz()) == (None, "growing")
    assert dataclasses.replace(settings, layers=3).solve().ansatz.num_parameters == 8


@pytest.mark.parametrize(
    ("register", "name", "function", "cause"),
    [
        (vq.register_problem, "ising", kinds, "built in"),
        (vq.register_optimizer, "powell", lambda o, s, r: None, "built in"),
        (vq.register_optimizer, "auto", lambda o, s, r: None, "built in"),
        (vq.register_problem, "a.csv", kinds, "letters, digits"),
        (vq.register_problem, kinds, None, "@register_problem"),
        (vq.register_problem, "p", lambda n, epsilon=0.1: None, "epsilon is the name of a general"),
        (vq.register_ansatz, "a", lambda problem, shots=1: None, "shots is the name of a general"),
        (vq.register_optimizer, "o", lambda objective: None, r"\(objective, state, rng\)"),
        (vq.register_optimizer, "o", lambda o, s, r: (yield), "not yield"),
    ],
)
def test_names_and_keys_that_collide_are_refused(register, name, function, cause):
    with pytest.raises(vq.InputError, match=cause):
        register(name)(function)


def test_an_argument_that_cannot_be_given_is_refused():
    def needs(weights: list[float]):
        pass

    with pytest.raises(vq.InputError, match="weights cannot be an option"):
        vq.register_problem("needs")(needs)


def test_one_key_in_two_parts_of_a_run_is_refused():
    vq.register_optimizer("stepper")(lambda objective, state, rng, layers=1: None)
    vq.Settings(n=3, kappa=5, optimizer="stepper", ansatz="product", layers=2)
    with pytest.raises(vq.InputError, match="both the layered ansatz and the stepper optimizer"):
        vq.Settings(n=3, kappa=5, optimizer="stepper")
    with pytest.raises(vq.InputError, match="layers is an option of both"):
        vq.Settings(problem="a1", kappa=5, optimizer="stepper", layers=2)


def test_no_built_in_takes_a_general_setting_or_the_key_of_another_kind():
    keys = [
        {key for family in registries()[kind].every() for key in family.options}
        for kind in ("problem", "ansatz", "optimizer")
    ]
    assert sum(map(len, [*keys, RESERVED])) == len(RESERVED.union(*keys))


def test_the_same_definition_again_is_no_collision(tmp_path):
    notebook = {"__name__": "__main__", "vq": vq}
    for kappa, name in [(5, "first"), (7, "renamed")]:
        exec(f"@vq.register_problem('cell')\ndef {name}(): return vq.ising(2, {kappa})", notebook)
    assert vq.Settings(problem="cell").build_problem().kappa == pytest.approx(7)
    path = write_models(tmp_path)
    for plugin in (path, "models.py", "models"):
        vq.load_plugin(plugin)
    importlib.reload(sys.modules["models"])
    with pytest.raises(vq.InputError, match=r"copy.py, line 4.*registered in .*models.py, line 4"):
        vq.load_plugin(shutil.copy(path, "copy.py"))
    path.write_text(path.read_text().replace('ansatz("column")', 'problem("chain")'))
    with pytest.raises(vq.InputError, match="'chain' was registered"):
        vq.load_plugin(path)


def test_a_function_never_passes_for_the_built_in_of_its_name():
    def ising(n: int):
        return vq.ising(n, 3)

    names = [
        vq.Settings(problem=function, n=2, **options).flat()["problem"]
        for function, options in [
            (ising, {}),
            (functools.partial(vq.ising, kappa=3), {}),
            (vq.ising, {"kappa": 3}),
        ]
    ]
    assert names == ["own-ising", "own-ising", "ising"]


def test_a_plugin_named_like_a_library_leaves_that_alone():
    Path("random.py").write_text("import vqls_mps as vq\nvq.register_problem('r')(vq.ising)")
    vq.load_plugin("random.py")
    assert vq.Settings(problem="r", n=2, kappa=3) and hasattr(sys.modules["random"], "shuffle")


def test_an_installed_entry_point_is_loaded_only_when_a_name_is_missing(tmp_path, monkeypatch):
    write_models(tmp_path / "site")
    info = tmp_path / "site" / "models-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: models\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[vqls_mps.plugins]\nmine = models\n")
    monkeypatch.syspath_prepend(tmp_path / "site")
    vq.Settings(n=2, kappa=3).solve()
    assert "models" not in sys.modules
    assert vq.Settings(problem="chain", n=2, tilt=0).solve().certified


def test_one_new_file_adds_a_built_in_with_its_flags(tmp_path):
    package = Path(vq.__file__).parent
    shutil.copytree(package, "vqls_mps", ignore=shutil.ignore_patterns("*.nb?"))
    Path("vqls_mps/problems/novel.py").write_text(
        "from .registry import register_problem\n"
        "@register_problem('novel')\n"
        "def novel(n: int, side_field: float = 0.5, wrap: bool = True):\n"
        "    '''New.\n\n    Args:\n        side_field: Its field.\n    '''\n"
        "    raise SystemExit(repr((n, side_field, wrap)))\n"
    )

    def run(line):
        command = [sys.executable, "-m", "vqls_mps", "solve", *line.split()]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    assert "Its field.  [default: 0.5]" in run("--help").stdout
    assert "(3, -2.0, False)" in run("novel -n 3 --side-field -2 --no-wrap").stderr
