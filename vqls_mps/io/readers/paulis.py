"""Pauli sums as people paste them: tables, Qiskit's lists, and expressions."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ...base import pacing
from ...base.errors import InputError, TooLargeError
from ...base.limits import MAX_QUBITS
from ...circuits.circuit import Circuit
from ...operators.decomposition import MAX_TERMS
from ...operators.sums import PauliSum, UnitarySum
from ...operators.words import added, word_text
from .cells import split
from .census import least_size
from .circuits import NAMED_FILE
from .expressions import GATE, Expression, Terms, circuit_of, file_of, word_of
from .numbers import complaint, not_finite, parse_entry, parse_fraction, parse_number
from .order import mirrored_terms
from .reading import Reading
from .sources import Lines, at_line, shown

_MAX_LENGTH = 2**24
_OPERATOR = re.compile(
    r"(?<![A-Za-z])(?:[IXYZ]+(?![A-Za-z])|Pauli[XYZ]|Identity|s[XYZ]\()|[0-9)] *\[ *\]"
    rf"|(?:^|[*@+-] *\(*){GATE}(?= *(?:[@+)]|$))"
)
_FILE = re.compile(NAMED_FILE)
_WORD = re.compile(rf"[IXYZ]+|(?:[IXYZ][0-9]{{1,9}} ?)+|{NAMED_FILE}")
_LABELLED_ROW = re.compile(r'"?\w+"?(?=([\s,;]))(?:\1\s*[-+]?[0-9.][-+0-9.eE]*){3,}')
_ROW_OR_SUM = re.compile(r"[IXYZ][IXYZ0-9 ]* [+-]\S+|[-+0-9.eE]+ +[+-]\S+ +[IXYZ].*")
_TITLE = re.compile(r"[^\W\d][^()\[\]*+]*")
_QISKIT_LABEL = re.compile(r"""["'](-?)([ij]?)([IXYZ]+)["']""")


class PauliText(NamedTuple):
    """The terms, with like ones added up."""

    terms: Terms
    #: The qubits that the text names.
    qubits: int
    #: Whether its words have a letter for each qubit, so that there can be no further ones.
    closed: bool
    #: Whether it is a SparsePauliOp, whose qubit 0 is its rightmost letter.
    qiskit: bool = False

    @property
    def files(self) -> list[str]:
        """The names of the files among its terms."""
        return [name for word in self.terms if (name := file_of(word))]

    @pacing.task("the terms of the sum")
    def operator(self, n: int | None, reading: Reading, files: Mapping[str, Circuit]) -> UnitarySum:
        """The sum on `n` qubits, or on as many as the text and the circuits of its `files` name."""
        qubits = max([self.qubits, *(circuit.n for circuit in files.values())])
        if self.closed and qubits > self.qubits:
            raise InputError(f"its words have {self.qubits} letters, but a file {qubits} qubits.")
        if n is not None and (n < qubits or (self.closed and n > qubits)):
            raise InputError(f"the sum is on {qubits} qubits, but n is {n}.")
        n, terms = n or max(qubits, 1), {w: c for w, c in self.terms.items() if c}
        reading.may_widen = not self.closed
        # A word with a letter for each qubit is a Kronecker product in either order.
        if reading.qubit_order == "qiskit" and (self.qiskit or not self.closed):
            terms = mirrored_terms(terms, n)
        pauli = all(letter in ("X", "Y", "Z") for word in terms for _, letter in word)
        kind = "Pauli sum" if pauli else "sum"
        reading.notes.insert(0, f"a {kind} of {len(terms):,} terms on {n:,} qubits.")
        if pauli:
            return PauliSum(n, ((c, word_text(word)) for word, c in pacing.steps(terms.items())))
        wide = {name: Circuit(n, circuit.gates) for name, circuit in files.items()}
        if reading.qubit_order == "qiskit":
            wide = {name: circuit.mirrored() for name, circuit in wide.items()}
        circuits = (wide[name] if (name := file_of(w)) else circuit_of(w, n) for w in terms)
        return UnitarySum(n, zip(terms.values(), pacing.steps(circuits), strict=True))


def _names_file(line: str) -> bool:
    """Whether it has the name of a circuit's file, and no other words."""
    if ".q" not in line.lower() or not _FILE.search(line := line[:2000]):
        return False
    words = re.findall(r"[^\W\d]{2,}", _FILE.sub("", line.rpartition("=")[2]))
    return all(map(not_finite, words))


def is_pauli_sum(lines: Lines) -> bool:
    """Whether the text is a Pauli sum, and not a table with an X among its labels."""
    sample = [line.strip() for _, line in lines[:200] if re.search(r"\w", line)]
    if any("SparsePauliOp" in line for line in sample):
        return True
    if not sample or _LABELLED_ROW.fullmatch(sample[-1]):
        return False
    found = [bool(_OPERATOR.search(line) or _names_file(line)) for line in sample]
    return found[-1] or 2 * sum(found) > len(found)


def _one_length(lengths: dict[int, int]) -> int:
    """The length of the words, given the first line that has a word of each length."""
    first, *others = lengths
    if others:
        cause = f"this word has {others[0]} letters, but that of line {lengths[first]} has {first}."
        raise at_line(lengths[others[0]], cause)
    return first


def _coefficient(number: int, text: str, decimal: str = "point") -> complex:
    value = parse_entry(text, decimal)
    if (cause := complaint(text, value)) or value is None:
        raise at_line(number, f"the coefficient {shown(text)} {cause}.")
    return value


def _qiskit(lines: Lines) -> PauliText:
    """`SparsePauliOp([labels], coeffs=[…])` or `SparsePauliOp.from_list([(label, c), …])`."""
    text, start = "\n".join(line for _, line in lines), lines[0][0]

    def line_at(offset: int) -> int:
        return lines[text.count("\n", 0, offset)][0]

    if "..." in text:
        raise at_line(line_at(text.index("...")), "terms were left out when this was printed.")
    whole = re.fullmatch(
        r"\s*(?:\w+\s*=\s*)?SparsePauliOp(?:\.from_list)?\(\s*\[([^\]]*)\]\s*"
        r"(?:,\s*(?:coeffs\s*=\s*)?(?:np\.)?(?:array\()?\[([^\]]*)\]\s*)?[,)\s]+",
        text,
    )
    if not whole:
        raise at_line(start, "expected one SparsePauliOp(['IZ', …], coeffs=[…]) and nothing else.")
    labels = list(_QISKIT_LABEL.finditer(whole[1]))
    listed = whole[2] if whole[2] is not None else _QISKIT_LABEL.sub("", whole[1])
    if whole[2] is not None and (rest := _QISKIT_LABEL.sub("", whole[1]).strip(", \n\t")):
        raise at_line(start, f"{shown(rest)} is not a Pauli label.")
    cells = [re.sub(r"np\.\w+|[\s()]", "", cell) for cell in listed.split(",")]
    numbers = [cell for cell in cells if cell] or ["1"] * len(labels) * (whole[2] is None)
    if not labels or len(numbers) != len(labels):
        raise at_line(start, f"there are {len(labels)} labels and {len(numbers)} coefficients.")
    pairs, lengths = [], {}
    for label, cell in zip(pacing.steps(labels), numbers, strict=True):
        if len(label[3]) not in lengths:
            lengths[len(label[3])] = line_at(whole.start(1) + label.start())
        phase = (-1 if label[1] else 1) * (1j if label[2] else 1)
        line = start if parse_number(cell) is not None else line_at(max(text.find(cell), 0))
        pairs.append((word_of(label[3][::-1]), phase * _coefficient(line, cell)))
    return PauliText(added(pairs), _one_length(lengths), True, True)


def _table_row(number: int, line: str, alone: bool) -> tuple[str, list[str]] | None:
    """The word of a row, and its one or two numbers; None if the line is no such row."""
    by_comma = re.search(r'(?:[IXYZ][0-9]*|\.q\w+)"? *,|, *"?(?:[IXYZ]|[\w./-]{1,200}\.q)', line)
    delimiter = ";" if ";" in line else "," if by_comma else " "
    cells = [cell.strip("'") for cell in split(number, line.rstrip(",; \t"), delimiter)]
    is_word = [bool(_WORD.fullmatch(cell)) for cell in cells]
    letters = [cell for cell, word in zip(cells, is_word, strict=True) if word]
    rest = [cell for cell, word in zip(cells, is_word, strict=True) if not word]
    numeric = all(
        not_finite(cell) or any(parse_number(cell, mark) is not None for mark in ("point", "comma"))
        for cell in rest
    )
    # A line such as X0 -1/3 is a sum if it stands alone.
    numeric |= len(rest) == 1 and not alone and parse_fraction(rest[0]) is not None
    in_order = is_word in (sorted(is_word), sorted(is_word, reverse=True))
    if not (letters and 1 <= len(rest) <= 2 and numeric and in_order):
        return None
    return " ".join(letters), rest


def _table(rows: list[tuple[int, str, list[str]]], decimal: str | None) -> PauliText:
    cells = [(number, cell) for number, _, parts in rows for cell in parts]
    if decimal is None:
        marks = [
            m for m in ("point", "comma") if all(parse_entry(c, m) is not None for _, c in cells)
        ]
        for number, cell in cells:
            if len(marks) == 2 and "," in cell:
                raise at_line(number, f"{shown(cell)} is ambiguous. Pass --decimal point or comma.")
        decimal = marks[0] if marks else "point"
    pairs, qubits = [], 0
    lengths: dict[int, int] = {}
    for number, letters, parts in pacing.steps(rows):
        values = [_coefficient(number, part, decimal) for part in parts]
        if len(values) == 2 and any(isinstance(value, complex) for value in values):
            raise at_line(number, "give one complex coefficient, or its two real parts.")
        word = Expression([(number, letters)])
        lengths, qubits = word.lengths | lengths, max(qubits, word.qubits)
        value = complex(*values)
        pairs += [(key, phase * value) for key, phase in word.terms.items()]
    return _finished(added(pairs), dict(sorted(lengths.items(), key=lambda p: p[1])), qubits)


def _finished(terms: Terms, lengths: dict[int, int], qubits: int) -> PauliText:
    if lengths and qubits:
        raise at_line(min(lengths.values()), "words like XZI and like X0 Z1 cannot be mixed.")
    return PauliText(terms, _one_length(lengths) if lengths else qubits, bool(lengths))


def _is_heading(line: str) -> bool:
    """Whether the line is words alone. One with a number may be a term with a slip in it."""
    return bool(_TITLE.fullmatch(line.strip('" \t'))) and not (
        _OPERATOR.search(line) or _names_file(line) or re.search(r"\b[0-9]", line)
    )


def _plain(lines: Lines, reading: Reading) -> PauliText:
    lines = [(number, line) for number, line in lines if line.strip(",; \t")]
    heading = ""
    while len(lines) > 1 and _is_heading(lines[0][1]):
        number, heading = lines.pop(0)
        reading.notes.append(f"line {number} taken as a heading.")
    lines[0] = (lines[0][0], re.sub(r"^\s*\w+\s*=", "", lines[0][1]))
    if _QISKIT_LABEL.search(lines[0][1]) and lines[0][1].lstrip().startswith(("[", "{")):
        if reading.qubit_order == "qiskit" and lines[0][1].lstrip().startswith("["):
            start = (lines[0][0], "SparsePauliOp.from_list(")
            return _qiskit([start, *lines, (lines[-1][0], ")")])
        raise at_line(
            lines[0][0],
            "the order of the qubits in this list is ambiguous. If it is Qiskit's list of pairs, "
            "pass --qubit-order qiskit; otherwise write a word and its coefficient on each line.",
        )
    rows = [
        (number, *row)
        for number, line in pacing.steps(lines)
        if (row := _table_row(number, line, len(lines) == 1))
    ]
    if len(rows) == len(lines) == 1 and _ROW_OR_SUM.fullmatch(lines[0][1].strip()):
        raise at_line(lines[0][0], "this is ambiguous: a product or a sum? Write it with * and +.")
    if len(rows) == len(lines):
        step = -1 if re.search(r"(?i)\bim(ag\w*)?\b.*\bre(al)?\b", heading) else 1
        found = _table(
            [(number, word, parts[::step]) for number, word, parts in rows], reading.decimal
        )
    else:
        word_first = {number for number, line in lines if re.match(r'\s*"?[IXYZ]', line)}
        if stray := [number for number, *_ in rows if number in word_first]:
            odd = min({number for number, _ in lines} - {number for number, *_ in rows})
            raise at_line(odd, f"expected a word and its coefficient, as in line {stray[0]}.")
        parsed = Expression(lines)
        found = _finished(parsed.terms, parsed.lengths, parsed.qubits)
    if found.closed and found.qubits > 1 and reading.qubit_order != "qiskit":
        reading.notes.append("qubit 0 is the leftmost letter of a word.")
    return found


def _check_limits(terms: int, qubits: int) -> None:
    if terms > MAX_TERMS or qubits > MAX_QUBITS:
        excess = f"more than {MAX_TERMS:,} terms" if terms > MAX_TERMS else f"{qubits:,} qubits"
        raise TooLargeError(
            f"it has {excess}. The limits are {MAX_TERMS:,} terms and {MAX_QUBITS:,} qubits."
        )


def read_pauli_sum(lines: Lines, reading: Reading) -> PauliText:
    """The sum, in whichever of the forms it is written."""
    length = sum(len(line) for _, line in lines)
    if len(lines) > 2 * MAX_TERMS or length > _MAX_LENGTH:
        raise TooLargeError(
            f"a Pauli sum is limited to {MAX_TERMS:,} terms and {_MAX_LENGTH >> 20} MiB of text."
        )
    if length > MAX_TERMS:  # a shorter text is parsed at once
        _check_limits(*least_size("\n".join(line for _, line in lines)))
    if any("SparsePauliOp" in line for _, line in lines[:200]):
        found = _qiskit(lines)
        if reading.qubit_order != "qiskit":
            reading.notes.append(
                "Qiskit's rightmost letter is qubit 0. In b and x, qubit 0 is the most significant "
                "bit of the index, the reverse of Qiskit's vectors."
            )
    else:
        found = _plain(lines, reading)
    _check_limits(len(found.terms), found.qubits)
    if not any(found.terms.values()):
        raise InputError("the terms add up to zero, so A is singular.")
    return found
