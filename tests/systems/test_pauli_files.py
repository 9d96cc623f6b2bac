"""Pauli sums as people paste them."""

import numpy as np
import pytest

import vqls_mps as vq
from tests import dense

from .test_files import read

WANTED = 2 * dense.word("III") - 0.5 * dense.word("XIZ") + 0.25j * dense.word("IYI")
FORMS = [
    "(2+0j)*I + (-0.5+0j)*X0*Z2 + 0.25j*Y1",
    "2.0*I + -0.5*X0Z2 + 0.25j*Y1\n",
    "(2+0j) [] +\n(-0.5+0j) [X0 Z2] +\n0.25j [Y1]\n",
    "QubitOperator:\n2.0 [] +\n-0.5 [X0 Z2] +\n0.25j [Y1]",
    "2 * I(0) + -0.5 * (X(0) @ Z(2)) + 0.25j * Y(1)",
    "(\n    2.0 * I([0, 1, 2])\n  + -0.5 * (X(0) @ Z(2))\n  + 0.25j * Y(1)\n)\n",
    "H = 2 * qml.Identity(0) - 0.5 * qml.PauliX(wires=[0]) @ qml.PauliZ(2) + 0.25j * qml.Y(1)",
    "  (2) [I0]\n+ (-0.5) [X0 Z2]\n+ (0.25j) [Y1]",
    "SparsePauliOp(['III', 'ZIX', 'IYI'],\n    coeffs=[ 2. +0.j  , -0.5+0.j  ,  0. +0.25j])",
    "SparsePauliOp.from_list([('III', 2), ('-ZIX', np.complex128(0.5+0j)), ('IYI', 0.25j)])",
    "III 2 0.0\nXIZ -0.5 0.0\nIYI 0 0.25\n",
    "2 III\n-0.5 XIZ\n0.0 0.25 IYI\n",
    "word,re,im\nIII,2,0\nXIZ,-0.5,\nIYI,0,0.25\n",
    "```text\nIM,RE,WORD\n0,2,III\n0,-0.5,XIZ\n0.25,0,IYI\n```\n",
    "III;2\nXIZ;-0,5\nIYI;0;0,25\n",
    "# like terms add up\n1 I\n-0.5 X0 Z2\n0.25j Y1\n1 I\n",
    "2*I\n-0.5*X0*Z2\n0.25j*Y1\n",
    "2·III − 0.25·(2·XIZ − 1j·IYI)",
    "(4 - X0 Z2) / 2 + 0.25 * Z1 * X1",
]


@pytest.mark.parametrize("text", FORMS)
def test_every_form_gives_the_same_matrix(tmp_path, text):
    assert np.array_equal(dense.matrix(read(tmp_path, text)), WANTED)


def test_what_pyquil_prints(tmp_path):
    paulis = pytest.importorskip("pyquil.paulis", reason="pyQuil is an extra")
    total = 2 * paulis.sI() - 0.5 * paulis.sX(0) * paulis.sZ(2) + 0.25j * paulis.sY(1)
    for text in (str(total), total.compact_str()):
        assert np.array_equal(dense.matrix(read(tmp_path, text)), WANTED)


def test_n_adds_idle_qubits_to_numbered_words_alone(tmp_path):
    assert read(tmp_path, "2 + X1").n == 2
    assert np.array_equal(read(tmp_path, "X1", n=3).operator.dense(), dense.word("IXI"))
    for text, n in (("X1", 1), ("IX 1", 3), ("1 0\n0 1", 2)):
        with pytest.raises(vq.InputError, match=f"but n is {n}"):
            read(tmp_path, text, n=n)


def test_a_long_sum_is_solved_without_its_matrix(tmp_path):
    text = " +\n".join(["1.0 []", *(f"0.01 [Z{q} Z{q + 1}]" for q in range(39))])
    solution = vq.solve(read(tmp_path, text))
    assert (solution.certified, solution.sigma_source) == (True, "coefficients")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("II 1\nXXZ 2\n", "line 2: this word has 3 letters"),
        ("II 1\nXX nan\n", "line 2: .*NaN"),
        ("II 1\nXX\nZZ -2\n", "line 2: expected a word and its coefficient"),
        ("II 1\nXQ 2\nZZ 2\n", "line 2"),
        ("ii,5\nXX,1\nZZ,2\n", "line 1: expected a word"),
        ("II,,0.5\nXX,1,0\n", "line 1: expected a word"),
        ("1 II\n2 X0\n", "cannot be mixed"),
        ("1.0 [] +\n0.5 [X0] +\n", "line 2: the sum breaks off"),
        ("1.0 [] +\n0.5 [X0 Q1]", "line 2: cannot read 'Q1"),
        ("0.5 * X('a')", "line 1: cannot read"),
        ("2 * I + 0,5 * X0", "line 1: cannot read ',5'"),
        ("2 * I + 0.5 * X * Z", "without gaps"),
        ("X0 -0.5", "a product or a sum"),
        ("2 -0.5 X0", "a product or a sum"),
        ("1e999 * X0", "infinite"),
        ("X0 - X0", "singular"),
        ("II 1,250\nZZ 2\n", "line 1: '1,250' is ambiguous"),
        ("[('II', 2.0), ('IZ', 0.5)]", "order of the qubits"),
        ("SparsePauliOp(['II', 'IZ'], coeffs=[1.+0.j])", "2 labels and 1 coefficients"),
        ("SparsePauliOp(['II', ..., 'IZ'], coeffs=[1, ..., 2])", "left out"),
        ("2 * SparsePauliOp(['II'], coeffs=[1])", "nothing else"),
        ("X999999999", "limits are"),
        ("(" * 200 + "X0" + ")" * 200, "nested too deeply"),
        ("*".join(f"(X{q} + Z{q})" for q in range(60)), "multiplies out"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_sum_names_its_cause(tmp_path, text, cause):
    with pytest.raises(vq.InputError, match=cause):
        read(tmp_path, text)
