"""Files that hold a circuit, which their suffix tells: as b, as the ansatz, or as terms of a sum.

A study keeps one copy of each input, under the hash of its content. So a sum that names files is
kept as a bundle: a zip archive of its text and of those files.
"""

import io
import os
import re
import zipfile
from pathlib import Path, PurePosixPath

from ...base.errors import InputError
from ...base.text import decode_text
from ...circuits.circuit import Circuit
from ...rigetti.reading import from_quil, load_quil
from .archives import check_count, check_unpacked, undamaged
from .qasm import from_qasm, load_qasm
from .sources import file_bytes

_QASM = r"(?i:\.qasm[23]?)"
_SUFFIX = rf"(?:{_QASM}|(?i:\.quil))"
#: How a sum names a file. A name with a space, or with a digit first, needs quotes.
NAMED_FILE = (
    rf"""(?:"[^"]{{1,200}}{_SUFFIX}"|'[^']{{1,200}}{_SUFFIX}'"""
    rf"|(?:[^\W\d]|\.{{1,2}}/)[\w./\\-]{{0,200}}?{_SUFFIX}\b)"
)
#: The member of a bundle that holds the sum.
BUNDLED_SUM = "vqls-mps sum 1"


def is_circuit_file(path: object) -> bool:
    """Whether it is the name of a Quil or an OpenQASM file."""
    return isinstance(path, str | os.PathLike) and bool(re.search(f"{_SUFFIX}$", os.fspath(path)))


def is_qasm_file(path: str | os.PathLike[str]) -> bool:
    """Whether it is the name of an OpenQASM file."""
    return bool(re.search(f"{_QASM}$", os.fspath(path)))


def load_circuit(path: str | os.PathLike[str], n: int, qubit_order: str | None = None) -> Circuit:
    """The file's circuit on `n` qubits. In Qiskit's order, its qubit 0 is our last."""
    circuit = (load_qasm if is_qasm_file(path) else load_quil)(path, n=n)
    return circuit.mirrored() if qubit_order == "qiskit" else circuit


def term_bytes(place: Path | zipfile.ZipFile, name: str) -> bytes:
    """The content of a file that a sum names, from the sum's folder or from its bundle."""
    if isinstance(place, zipfile.ZipFile):
        with undamaged():
            check_unpacked(sum(info.file_size for info in place.infolist()))
            return place.read(name)
    if (relative := PurePosixPath(name)).is_absolute() or ".." in relative.parts or ":" in name:
        raise InputError("a term's file must lie in the sum's folder, or below it.")
    if not (place / relative).is_file():
        raise InputError("there is no such file. Names are relative to the sum's folder.")
    return file_bytes(place / relative)


def term_circuit(name: str, data: bytes) -> Circuit:
    """The unitary in that file, on as many qubits as it names."""
    text = decode_text(data)
    if not is_qasm_file(name) and re.search(r"(?m)^\s*(?:MEASURE|RESET)\b", text):
        raise InputError("a term must be unitary, and so can neither measure nor reset.")
    circuit = from_qasm(text, term=True) if is_qasm_file(name) else from_quil(text)
    if circuit.num_parameters:
        raise InputError("it has free parameters, which a term cannot have. Give them values.")
    return circuit


def bundle(text: bytes, terms: dict[str, bytes]) -> bytes:
    """A sum and the files that it names. The same contents always give the same bytes."""
    check_count(len(terms))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in [(BUNDLED_SUM, text), *sorted(terms.items())]:
            info = zipfile.ZipInfo(name)
            info.create_system = 3  # which otherwise depends on the machine
            archive.writestr(info, data)
    return stream.getvalue()
