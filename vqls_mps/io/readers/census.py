"""How large a Pauli sum is at least, from a scan that is many times quicker than parsing it."""

import re

import numpy as np

from ...base import pacing
from ...base.limits import MAX_QUBITS

_FACTOR = r"(?:qml\.)?(?:Pauli|s)?[IXYZ](?:_?[0-9]{1,9}+|\((?:wires=)?\[?[0-9]{1,9}+\]?\))"
_WORD = re.compile(
    rf"(?<![\w.])(?:[IXYZ]++(?![\w(])|{_FACTOR}(?:[ \t]*+(?:[*@·⊗]\s*+)?{_FACTOR})*+)"
)
_DIGITS_ALONE = bytes(code if code in b"0123456789" else ord(" ") for code in range(256))


def _numbered(spellings: set[str]) -> tuple[int, int]:
    """The same for words like X0 Z1. Z1 X0 is that word too, and Z0 Z0 is not counted."""
    text = ";".join(spellings).encode()
    qubits = np.fromstring(text.translate(_DIGITS_ALONE), np.int64, sep=" ")
    if (highest := int(qubits.max())) >= MAX_QUBITS:
        return 0, highest + 1
    marks = np.frombuffer(text.translate(None, bytes(set(range(256)) - set(b";IXYZ"))), np.uint8)
    is_letter = marks != ord(";")
    word, letters = np.cumsum(~is_letter)[is_letter], marks[is_letter].astype(int) - ord("W")
    # A word's mark is the sum of its factors' random ones. A collision only lowers the count.
    table = np.random.default_rng(0).integers(2**64, size=(4, highest + 1), dtype=np.uint64)
    table[0] = 0  # for I
    sums = np.zeros(len(spellings), np.uint64)
    np.add.at(sums, word, table[np.maximum(letters, 0), qubits])
    places = np.sort(word * MAX_QUBITS + qubits)
    sums = np.sort(np.delete(sums, places[1:][places[1:] == places[:-1]] // MAX_QUBITS))
    return int(np.count_nonzero(sums[1:] != sums[:-1])) + bool(len(sums)), highest + 1


def least_size(text: str) -> tuple[int, int]:
    """The number of words in the text that are sure to differ, and the qubits that they name."""
    spellings = {found[0] for found in pacing.steps(_WORD.finditer(text))} - {"I"}
    lettered = set(filter(str.isalpha, spellings))
    words, qubits = _numbered(spellings - lettered) if spellings != lettered else (0, 0)
    return max(words, len(lettered)), max([qubits, *map(len, lettered)])
