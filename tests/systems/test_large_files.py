"""A file past a limit is refused before it is parsed, and a long read can be left."""

import bz2
import itertools

import numpy as np
import pytest

import vqls_mps as vq
from vqls_mps.base import pacing
from vqls_mps.io.readers import cells, market, paulis, sources

from ..leaving import leave

WORDS = ["".join(letters) for letters in itertools.product("IXYZ", repeat=4)][1:]


def factors(word, form):
    return [form.format(letter, q) for q, letter in enumerate(word) if letter != "I"]


FORMS = {
    "table": lambda words: "\n".join(f"{w},0.5" for w in words),
    "qiskit": lambda words: f"SparsePauliOp.from_list({[(w, 0.5) for w in words]})",
    "openfermion": lambda words: " +\n".join(
        f"0.5 [{' '.join(factors(w, '{}{}'))}]" for w in words
    ),
    "pyquil": lambda words: " + ".join("*".join(["(0.5+0j)", *factors(w, "{}{}")]) for w in words),
    "pennylane": lambda words: "\n+ ".join(
        f"0.5 * ({' @ '.join(factors(w, 'qml.Pauli{}({})'))})" for w in words
    ),
}


def written(tmp_path, content):
    path = tmp_path / "A.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def forbid(monkeypatch, module, *names):
    for name in names:
        monkeypatch.setattr(module, name, lambda *_: pytest.fail("The file is being parsed."))


@pytest.mark.parametrize("form", FORMS)
def test_the_term_limit_is_exact_and_comes_before_parsing(tmp_path, monkeypatch, form):
    monkeypatch.setattr(paulis, "MAX_TERMS", 200)
    repeating = written(tmp_path, FORMS[form](WORDS[:200] + WORDS[:100]))
    assert len(vq.read_problem(repeating).operator) == 200
    forbid(monkeypatch, paulis, "_plain", "_qiskit")
    with pytest.raises(vq.TooLargeError, match="more than 200 terms"):
        vq.read_problem(written(tmp_path, FORMS[form](WORDS[:201])))


def test_spellings_of_one_word_count_once(tmp_path, monkeypatch):
    monkeypatch.setattr(paulis, "MAX_TERMS", 16)
    pairs = [f"Z{j} Z{k}" for j in range(6) for k in range(6)]
    text = " + ".join([*pairs, "3", "Z0*I2*Z01", "X3 X3 Z_4 Z(5)"])
    assert len(vq.read_problem(written(tmp_path, text)).operator) == 16


@pytest.mark.parametrize("word", ["X0 Z10000", "Z" * 10_001], ids=["numbered", "lettered"])
def test_the_qubit_limit_comes_before_parsing(tmp_path, monkeypatch, word):
    monkeypatch.setattr(paulis, "MAX_TERMS", 5)
    forbid(monkeypatch, paulis, "_plain")
    with pytest.raises(vq.TooLargeError, match="10,001 qubits"):
        vq.read_problem(written(tmp_path, f"0.5 {word}"))


@pytest.mark.parametrize("frame", ["", "heading", "pandas"])
def test_the_entry_limit_is_exact_and_comes_at_the_first_row(tmp_path, monkeypatch, frame):
    def table(size):
        rows = [",".join(map(str, row)) for row in np.eye(size) + 1]
        if frame == "pandas":
            rows = [f"{k},{row}" for k, row in enumerate(rows)]
            rows.insert(0, "," + ",".join(map(str, range(size))))
        return written(
            tmp_path, "\n".join(["Stiffness"] * (frame == "heading") + rows + [",,,"] * 9)
        )

    monkeypatch.setattr(cells, "MAX_ENTRIES", 64)
    monkeypatch.setattr("vqls_mps.operators.entries.MAX_ENTRIES", 64)
    assert vq.read_problem(table(8)).n == 3
    read, split = [], cells.split
    monkeypatch.setattr(cells, "split", lambda *row: read.append(row) or split(*row))
    with pytest.raises(vq.TooLargeError, match="limits are"):
        vq.read_problem(table(9))
    assert len(read) <= 2


def test_the_mirrored_entries_of_a_symmetric_file_count_at_its_header(tmp_path, monkeypatch):
    forbid(monkeypatch, market, "_entries")
    header = "%%MatrixMarket matrix coordinate real symmetric\n9000 9000 9000000\n"
    with pytest.raises(vq.TooLargeError, match="line 2"):
        vq.read_problem(written(tmp_path, header))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_lines_keep_their_numbers_across_pieces(monkeypatch, end):
    lines = ["1 2", "", "345 6", " ", "7", "8 9"]
    for piece in range(1, 9):
        monkeypatch.setattr(sources, "_PIECE", piece)
        assert list(sources.numbered(end.join(lines))) == [
            (1, "1 2"),
            (3, "345 6"),
            (5, "7"),
            (6, "8 9"),
        ]


@pytest.mark.parametrize(
    "content",
    [
        "1,2\n3,4\n",
        "%%MatrixMarket matrix array real general\n1 1\n2\n",
        *(form(WORDS) for form in FORMS.values()),
        bz2.compress(b"1,2\n3,4\n"),
    ],
    ids=["csv", "market", *FORMS, "packed"],
)
def test_a_read_can_be_left(tmp_path, content):
    packed = isinstance(content, bytes)
    path = written(tmp_path, content)
    task = leave(lambda: vq.read_problem(path), lambda task: packed or task.signals[pacing.TOTAL])
    assert task.name == ("a packed file" if packed else "the file A.txt")
