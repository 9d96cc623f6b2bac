"""Products of one-qubit gates written as text, such as "X0 Z1", "X0·H1" or "XZI"."""

import functools
import re
from collections.abc import Iterable

from ..base.errors import InputError
from ..base.numbers import exact_sum
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate

#: A Pauli word as its (qubit, letter) pairs, in the order of the qubits.
Word = tuple[tuple[int, str], ...]

_FACTOR = re.compile(r"(SDG|TDG|[IXYZHST])([0-9]{1,9})")
_SEPARATORS = re.compile(r"[\s*·]+")

_gate = functools.lru_cache(maxsize=65536)(Gate)


def parse_word(word: str, n: int) -> Circuit:
    """The circuit of a word on `n` qubits. "I" and "" are the identity."""
    if not isinstance(word, str):
        raise InputError(f"A word must be text such as 'X0 Z1', not {word!r}.")
    parts = [part for part in _SEPARATORS.split(word) if part]
    text = "".join(parts)
    if text in ("", "I"):
        return Circuit(n)
    if re.fullmatch(r"[IXYZHST]+", text):
        if len(text) != n:
            raise InputError(
                f"The word {word!r} has {len(text)} letters for {n} qubits. "
                "Give one letter a qubit, or number the qubits, as in 'X0 Z1'."
            )
        factors = [(letter, q) for q, letter in enumerate(text)]
    elif any(_FACTOR.sub("", part) for part in parts):
        raise InputError(f"Cannot read the word {word!r}. Write it like 'X0 Z1' or 'XZI'.")
    else:
        factors = [(name, int(q)) for name, q in _FACTOR.findall(text)]
    qubits = [q for _, q in factors]
    if len(set(qubits)) < len(qubits):
        raise InputError(f"The word {word!r} names a qubit twice.")
    if max(qubits) >= n:
        raise InputError(f"The word {word!r} names qubit {max(qubits)}; qubits are 0 to {n - 1}.")
    return Circuit(n, [_gate(name, q) for name, q in factors if name != "I"])


def added(pairs: Iterable[tuple[Word, complex]]) -> dict[Word, complex]:
    """The terms with like words joined, each sum rounded once however much cancels in it."""
    like: dict[Word, list[complex]] = {}
    for word, value in pairs:
        like.setdefault(word, []).append(value)
    return {word: exact_sum(values) for word, values in like.items()}


def word_text(word: Word) -> str:
    """The word as `parse_word` reads it."""
    return " ".join(f"{letter}{q}" for q, letter in word)


def pauli_letters(circuit: Circuit) -> dict[int, str] | None:
    """{qubit: letter} if the circuit is a Pauli word, and otherwise None."""
    letters = {gate.qubits[0]: gate.name for gate in circuit.gates}
    is_word = len(letters) == len(circuit.gates) and set(letters.values()) <= {"X", "Y", "Z"}
    return letters if is_word else None


def pauli_masks(letters: dict[int, str], n: int) -> tuple[int, int, complex]:
    """(x, z, phase) such that the word maps |k⟩ to phase·(−1)^popcount(k & z)·|k ^ x⟩."""
    x = sum(1 << (n - 1 - q) for q, letter in letters.items() if letter != "Z")
    z = sum(1 << (n - 1 - q) for q, letter in letters.items() if letter != "X")
    return x, z, (1, 1j, -1, -1j)[(x & z).bit_count() % 4]
