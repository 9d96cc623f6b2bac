"""What the tests of plugins share."""

import sys

import pytest

import vqls_mps as vq
from vqls_mps.base import plugins
from vqls_mps.base.registry import registries

MODELS = '''\
import vqls_mps as vq
from weights import strength

@vq.register_problem("chain", ansatz="column")
def chain(n: int, tilt: float = 0.1):
    """A tilted chain.

    Args:
        tilt: The weight of
            each ZZ.
    """
    import offsets  # only a run needs it
    terms = [(strength(), f"X{j}") for j in range(n)] + [(tilt / 4, "Z0 Z1")]
    return vq.Problem(vq.PauliSum(n, [(offsets.IDENTITY, "I"), *terms]))

@vq.register_ansatz("column")
def column(problem, turned: bool = False):
    turns = [vq.Gate("RY", q, parameter=q, angle=0.5 * turned) for q in range(problem.n)]
    return vq.Circuit(problem.n, turns)

@vq.register_optimizer("downhill")
def downhill(objective, state, rng, pace: float = 0.5):
    while True:
        state["theta"] = state["theta"] - pace * objective.value_and_grad(state["theta"])[1]
        objective.iterate(state["theta"])
'''

STUDY = """\
problem = "chain"
optimizer = "downhill"
n = 2
tilt = [-0.2, 0.3]
max_iterations = 5
"""


def write_models(folder, strength=0.1):
    """Write the plugin and its two helper modules, and return the plugin's path."""
    folder.mkdir(exist_ok=True)
    (folder / "weights.py").write_text(f"def strength():\n    return {strength}\n")
    (folder / "offsets.py").write_text("IDENTITY = 1.0\n")
    (folder / "models.py").write_text(MODELS)
    return folder / "models.py"


def forget_plugins(folder):
    """Leave the process as if it had never loaded a plugin, nor any module in `folder`."""
    for registry in registries().values():
        for name in registry._entries.keys() - registry.builtins().keys():
            del registry._entries[name], registry._origins[name]
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__") if module else "").startswith(str(folder)):
            del sys.modules[name]
    sys.path[:] = [path for path in sys.path if not path.startswith(str(folder))]
    plugins._installed.clear()


@pytest.fixture
def own_plugins(tmp_path, monkeypatch):
    """Work in an empty folder, and forget the plugins afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # edits follow within the second
    yield
    forget_plugins(tmp_path)


def assert_solved_with(results, strength):
    """Each run's cost is that of the plugin's problem with this strength, built here."""
    assert results.complete and len(results)
    ansatz = vq.product_ansatz(2)
    for i, tilt in enumerate(results.runs["tilt"]):
        terms = [(1.0, "I"), (strength, "X0"), (strength, "X1"), (tilt / 4, "Z0 Z1")]
        cost = vq.Cost(vq.Problem(vq.PauliSum(2, terms)), ansatz)
        assert cost(results.parameters(i)) == pytest.approx(results.runs["best_cost"][i], rel=1e-9)
