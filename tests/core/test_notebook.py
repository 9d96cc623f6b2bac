"""What a notebook shows: progress, short representations and small circuits."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import vqls_mps as vq


@pytest.fixture
def outputs(monkeypatch):
    """Stands in for a notebook's kernel, and holds each state of each output."""
    found = []

    def display(bundle, *, raw, display_id):
        found.append(states := [bundle])
        return SimpleNamespace(update=lambda bundle, *, raw: states.append(bundle))

    shell = SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    return found


def test_progress_is_one_output_that_ends_at_the_last_iteration(outputs):
    seen, problem = [], vq.ising(4, 20)
    vq.solve(problem, max_iterations=2)
    assert not outputs
    vq.solve(problem, epsilon=1e-6, max_iterations=7, progress=True, callback=seen.append)
    (states,) = outputs
    assert len(seen) == 7 and states[-1]["text/plain"].startswith("iteration 7 ")
    assert "<progress" in states[-1]["text/html"]


def test_outside_a_notebook_progress_goes_to_stderr(capsys):
    vq.solve(vq.ising(4, 20), max_iterations=2, progress=True)
    out, err = capsys.readouterr()
    assert not out and "iteration 1 " in err


def test_representations_are_short_and_a_users_text_stays_text():
    solution = vq.solve(vq.from_matrix(np.diag([1, 2, 3]), name="<b>", notes=["<i>"]))
    page = solution._repr_html_()
    assert "certified" in page and "&lt;b&gt;" in page and "<b>" not in page and "<i>" not in page
    for part in (solution, solution.problem, solution.ansatz, solution.history):
        assert len(repr(part)) < 120 and "\n" not in repr(part)


def test_a_drawing():
    gates = [vq.Gate("H", 0), vq.Gate("RY", 1, parameter=0), vq.Gate("CNOT", 2, 0)]
    circuit = vq.Circuit(3, gates)
    assert repr(circuit.draw()).splitlines() == [
        "q0 ────H─────⊕─",
        "             │",
        "q1 ──Ry(θ0)──┼─",
        "             │",
        "q2 ──────────●─",
    ]
    assert "Ry(0.5)" in circuit.draw([0.5])


def test_a_long_drawing_goes_on_below_and_a_large_one_is_refused():
    circuit = vq.layered_ansatz(4, 6)
    text = circuit.draw(width=60)
    assert max(map(len, text.splitlines())) <= 60
    assert all(text.count(f"(θ{k})") == 1 for k in range(circuit.num_parameters))
    with pytest.raises(vq.TooLargeError, match="32 qubits"):
        vq.layered_ansatz(50, 1).draw()
