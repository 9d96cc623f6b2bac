"""Sums and products of Paulis and gates, as pyQuil, OpenFermion and PennyLane print them."""

import cmath
import re
from typing import NamedTuple

from ...base import pacing
from ...base.errors import InputError, TooLargeError
from ...circuits.circuit import Circuit
from ...circuits.gates import Gate
from ...operators.words import Word, added
from .circuits import NAMED_FILE
from .sources import Lines, at_line, shown

#: On a qubit with H, S or T, the "letter" is a product of gates such as "H Z".
Terms = dict[Word, complex]
#: In place of a qubit, it makes the "letter" the name of a circuit's file, which is the whole word.
FILE = -1

#: A gate that is no Pauli operator, with its wires in brackets.
GATE = (
    r"(?:qml\.)?(?:Hadamard|[HST]|CNOT|C[YZ]|SWAP)\((?:wires=)?\[?[0-9]{1,9}(?:, *[0-9]{1,9})?\]?\)"
)
#: Gates on two qubits, as twice their Pauli sums.
_PAIRS = {
    **{f"C{p}": {"II": 1, "ZI": 1, f"I{p}": 1, f"Z{p}": -1} for p in "YZ"},
    "CNOT": {"II": 1, "ZI": 1, "IX": 1, "ZX": -1},
    "SWAP": {"II": 1, "XX": 1, "YY": 1, "ZZ": 1},
}
_TOKENS = r"""\s*(?:
    (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?[ji]?)
    FILES
    |(?P<identity>(?:qml\.)?(?:Identity|I)\((?:wires=)?[\[\]0-9,\s]*\)|\[\s*\])
    |(?P<factor>(?:qml\.)?(?:Pauli|s)?[XYZ]\((?:wires=)?\[?[0-9]{1,9}\]?\)|[IXYZ]_?[0-9]{1,9})
    |(?P<gate>GATE|Adjoint\([ST]\([0-9]{1,9}\)\)|[HST][0-9]{1,9})
    |(?P<letters>[IXYZ]+(?![\w(]))
    |(?P<sign>[-+*@·⊗/()\[\]])
    |(?P<unknown>\S+)
    )""".replace("GATE", GATE.replace(" ", "[ ]"))
#: By whether the line may name a file, the search for which is slow.
_TOKEN = {
    files: re.compile(_TOKENS.replace("FILES", f"|(?P<file>{NAMED_FILE})" * files), re.VERBOSE)
    for files in (False, True)
}
_OPERATORS = ("file", "factor", "gate", "letters", "identity")
_MAX_DEPTH = 50
_MAX_PRODUCTS = 2**14


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def word_of(letters: str) -> Word:
    """The word that has one letter for each qubit."""
    return tuple((q, letter) for q, letter in enumerate(letters) if letter != "I")


def file_of(word: Word) -> str | None:
    """The name of the file that the word stands for, if it does."""
    return word[0][1] if word and word[0][0] == FILE else None


def circuit_of(word: Word, n: int) -> Circuit:
    """The word as gates. Of a product on one qubit, the last factor acts first."""
    return Circuit(n, [Gate(name, q) for q, names in word for name in reversed(names.split())])


def _times(left: Word, right: Word) -> tuple[complex, Word]:
    letters = dict(left)
    phase: complex = 1
    for q, second in right:
        if (first := letters.pop(q, None)) is None:
            letters[q] = second
        elif not {first, second} <= {"X", "Y", "Z"}:
            letters[q] = f"{first} {second}"
        elif first != second:
            letters[q] = ({"X", "Y", "Z"} - {first, second}).pop()
            phase *= 1j if first + second in "XYZX" else -1j
    return phase, tuple(sorted(letters.items()))


def _gate(text: str, qubits: list[int], line: int) -> Terms:
    name = re.findall("CNOT|C[YZ]|SWAP|[HST]", text)[0]
    if len(set(qubits)) != len(qubits) or len(qubits) != 1 + (name in _PAIRS):
        raise at_line(line, f"{shown(text)} does not have the right number of distinct qubits.")
    if name not in _PAIRS:
        return {((qubits[0], name + "DG" * text.startswith("Adjoint")),): 1}
    return {
        tuple(sorted((qubits[k], letter) for k, letter in word_of(letters))): value / 2
        for letters, value in _PAIRS[name].items()
    }


class Expression:
    """A recursive-descent parser. It leaves the `terms`, and the qubits that the text names."""

    def __init__(self, lines: Lines) -> None:
        self._tokens = [
            _Token(str(found.lastgroup), found.group().strip(), number)
            for number, line in lines
            for found in pacing.steps(_TOKEN[".q" in line.lower()].finditer(line.rstrip("\\ \t")))
        ]
        self._tokens.append(_Token("end", "", lines[-1][0]))
        self._at, self._products = 0, 0
        #: The line of the first word of each length, among those with one letter a qubit.
        self.lengths: dict[int, int] = {}
        #: One more than the highest qubit that has a number.
        self.qubits = 0
        self.terms = self._sum(0)
        if self._next.kind != "end":
            raise self._unexpected()

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _take(self) -> _Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _unexpected(self) -> InputError:
        token = self._next
        if token.kind == "end":
            return at_line(token.line, "the sum breaks off here.")
        return at_line(
            token.line,
            f"cannot read {shown(token.text)}. Write terms like 0.5 * X0 Z1 or 0.5 XZI. The other "
            "gates are H, S, T, CNOT, CY, CZ and SWAP, as in H(0) or CZ(0, 1), and any circuit "
            "in a .qasm or .quil file, as in 0.5 * u.qasm.",
        )

    def _starts_line(self) -> bool:
        return self._next.line > self._tokens[self._at - 1].line

    def _starts_term(self) -> bool:
        """A coefficient at the start of a line, after an operator, implies a plus sign."""
        last = self._tokens[self._at - 1]
        after_operator = last.kind in _OPERATORS or last.text in ("]", ")")
        coefficient = self._next.kind == "number" or self._next.text == "("
        return after_operator and coefficient and self._starts_line()

    def _sum(self, depth: int) -> Terms:
        if depth > _MAX_DEPTH:
            raise at_line(self._next.line, "the brackets are nested too deeply.")
        pairs: list[tuple[Word, complex]] = []
        while True:
            pacing.beat()
            line, product = self._next.line, self._product(depth)
            pairs += product.items()
            last = self._next.text not in ("+", "-") and not self._starts_term()
            total = added(pairs) if last else product
            if not all(map(cmath.isfinite, [*product.values(), *total.values()])):
                raise at_line(line, "a coefficient is infinite in double precision.")
            if last:
                return total

    def _product(self, depth: int) -> Terms:
        product = self._factor(depth)
        while True:
            token = self._next
            if token.text in ("*", "@", "·", "⊗", "/"):
                self._take()
            elif self._starts_line() or not (token.kind in _OPERATORS or token.text in ("(", "[")):
                return product
            factor = self._factor(depth)
            if token.text == "/":
                if set(factor) != {()} or not factor[()]:
                    raise at_line(token.line, "one can divide only by a number other than 0.")
                factor = {(): 1 / factor[()]}
            elif any(product) and any(factor) and any(map(file_of, [*product, *factor])):
                raise at_line(token.line, "a circuit's file can be multiplied only by a number.")
            elif self.lengths and any(product) and any(factor):
                raise at_line(token.line, "write a word without gaps, like XZI, or as X0 Z1.")
            product = self._multiplied(product, factor)

    def _multiplied(self, left: Terms, right: Terms) -> Terms:
        self._products += (len(left) - 1) * (len(right) - 1)
        if self._products > _MAX_PRODUCTS:
            raise TooLargeError(f"the sum multiplies out to more than {_MAX_PRODUCTS:,} terms.")
        pairs = []
        for first, a in left.items():
            for second, b in right.items():
                phase, word = _times(first, second)
                pairs.append((word, phase * a * b))
        return added(pairs) if len(pairs) > 1 else dict(pairs)

    def _factor(self, depth: int) -> Terms:
        sign = 1
        while self._next.text in ("+", "-"):
            sign *= -1 if self._take().text == "-" else 1
        kind, text, line = self._next
        if kind in ("end", "unknown") or (kind == "sign" and text not in "(["):
            raise self._unexpected()
        self._take()
        if kind == "number":
            return {(): sign * complex(text.replace("i", "j"))}
        if kind == "file":
            return {((FILE, text.strip("'\"").replace("\\", "/")),): sign}
        if kind == "letters":
            if text != "I":
                self.lengths.setdefault(len(text), line)
            return {word_of(text): sign}
        if kind != "sign":
            qubits = [int(digits[:10]) for digits in re.findall("[0-9]+", text)]
            self.qubits = max(self.qubits, max(qubits, default=-1) + 1)
            if kind == "gate":
                return {word: sign * value for word, value in _gate(text, qubits, line).items()}
            letters = re.findall("[XYZ]", text)
            return {tuple(zip(qubits, letters, strict=False)): sign}
        inner = self._sum(depth + 1)
        if self._next.text != {"(": ")", "[": "]"}[text]:
            raise self._unexpected()
        self._take()
        return {word: sign * value for word, value in inner.items()}
