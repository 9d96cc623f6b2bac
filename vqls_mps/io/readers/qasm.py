"""OpenQASM 2 and 3 as circuits. The reference parser gives a tree, and this walks it."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ...base import pacing
from ...base.errors import InputError, TooLargeError, integer
from ...base.limits import MAX_GATES, MAX_QUBITS
from ...base.text import decode_text, read_bytes
from ...circuits.circuit import Circuit
from ...circuits.foreign.building import Builder
from ...circuits.foreign.steps import STANDARD, Angle, Step, controlled, inverse, require_count
from .qasm_angles import CONSTANTS, Names, Value, angle_of, kind_of, whole

#: The parser takes about half a minute for a megabyte.
MAX_CHARACTERS = 2_000_000
_LIBRARIES = ("qelib1.inc", "stdgates.inc")
_DECLARATIONS = ("QubitDeclaration", "IODeclaration", "ClassicalDeclaration", "ConstantDeclaration")
_WITHOUT_EFFECT = ("QuantumBarrier", "DelayInstruction", "QuantumNop", "Pragma")
#: Words that OpenQASM 2 leaves free as names, and that the parser of version 3 does not.
_KEYWORDS = re.compile(
    r"\b(angle|array|bit|bool|box|break|cal|case|complex|const|continue|ctrl|def|default|defcal"
    r"|duration|else|end|extern|false|float|for|gphase|im|in|input|int|inv|let|mutable|negctrl|nop"
    r"|output|pow|pragma|qubit|readonly|return|stretch|switch|true|uint|void|while|delay)\b"
)


def _parsed(text: str, *, quick: bool) -> Any:
    """ANTLR's quick prediction gives the same tree, but may refuse a program that is valid."""
    from antlr4 import CommonTokenStream, InputStream, PredictionMode
    from openqasm3 import parser

    lexer = parser.qasm3Lexer(InputStream(text))
    grammar, listener = parser.qasm3Parser(CommonTokenStream(lexer)), _Listener()
    grammar._interp.predictionMode = PredictionMode.SLL if quick else PredictionMode.LL
    for part in (lexer, grammar):
        part.removeErrorListeners()
        part.addErrorListener(listener)
    grammar.addParseListener(listener)
    return grammar.program()


def _tree(text: str) -> Any:
    from openqasm3 import parser

    if len(text) > MAX_CHARACTERS:
        raise TooLargeError(f"it has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}.")
    text = re.sub(r"//.*|/\*[\s\S]*?(?:\*/|\Z)", lambda m: " " + "\n" * m[0].count("\n"), text)
    if not text.strip():
        raise InputError("it is empty.")
    version = re.match(r"\s*OPENQASM\s+(\d+)[\d.]*\s*;", text)
    if version and version[1] not in ("2", "3"):
        raise InputError(f"it is OpenQASM {version[1][:9]}, and only 2 and 3 can be read.")
    if version and version[1] == "2":
        # There ^ is a power, and a quotient is real. An opaque gate is refused once it is used.
        text = re.sub(r"\bopaque\s[^;]*;?", lambda m: "\n" * m[0].count("\n"), text)
        text = _KEYWORDS.sub(r"\1_", text).replace("^", "**").replace("/", "*1.0/")
    try:
        parsed = _parsed(text, quick=True)
    except InputError:
        parsed = _parsed(text, quick=False)
    try:
        return parser.QASMNodeVisitor().visitProgram(parsed)
    except parser.QASM3ParsingError as error:
        raise InputError(f"this is not valid OpenQASM: {error}.") from None


class _Listener:
    """Ends the parse at its first error, which the parser would print and go past, or on Ctrl-C."""

    def syntaxError(self, _: Any, token: Any, line: int, column: int, text: str, *__: Any) -> None:
        cause = text.partition(" expecting {")[0][:120]
        raise InputError(f"line {line}: this is not valid OpenQASM: {cause}.")

    def __getattr__(self, name: str) -> Callable[..., None]:
        return lambda *_: pacing.beat()


class _Definition(NamedTuple):
    width: int
    angles: int
    steps: Callable[..., list[Step]]
    #: How many calls of gates it comes to.
    size: int = 1


class _Program:
    def __init__(self, term: bool) -> None:
        self.builder = Builder(term=term)
        self.qubits = self.parameters = 0
        self._gates = {name: _Definition(*gate) for name, gate in STANDARD.items()}
        self._defined: set[str] = set()
        self._physical = False
        self._work, self._repeats = 0, 1

    def _spend(self, work: int, expected: int = 0) -> None:
        """A few lines can stand for any number of gates, so they are counted before they are."""
        pacing.beat()
        require_count(max(self._work + work, self._repeats * max(work, expected)))
        self._work += work

    def _register(self, name: str, names: Names) -> Value:
        if name[0] != "$":
            return names.get(name, 0)
        if self.qubits and not self._physical:
            raise InputError("physical qubits cannot be mixed with declared ones")
        q = integer("A qubit", int(name[1:]), 0, MAX_QUBITS - 1)
        self.qubits, self._physical = max(self.qubits, q + 1), True
        return [q]

    def _operand(self, node: Any, names: Names) -> list[int]:
        if kind_of(node) == "Concatenation":
            joined = self._operand(node.lhs, names) + self._operand(node.rhs, names)
            return self._distinct(joined)
        if kind_of(node) == "Identifier":
            if not isinstance(found := self._register(node.name, names), list):
                raise InputError(f"{node.name} is not a declared qubit or register")
            return found
        indexed = kind_of(node) == "IndexedIdentifier"
        qubits = self._operand(node.name if indexed else node.collection, names)
        for index in node.indices if indexed else [node.index]:
            places = self._numbers(index, names, len(qubits))
            self._spend(0, len(places))
            if outside := [k for k in places if not -len(qubits) <= k < len(qubits)]:
                raise InputError(f"there is no qubit {outside[0]} in a register of {len(qubits)}")
            qubits = self._distinct([qubits[k] for k in places])
        return qubits

    @staticmethod
    def _distinct(qubits: list[int]) -> list[int]:
        if len(set(qubits)) < len(qubits):
            raise InputError("a qubit is named twice")
        return qubits

    def _numbers(self, node: Any, names: Names, size: int | None = None) -> Sequence[int]:
        """A set, a range with both its ends, or one index, of a register of that `size`."""
        if isinstance(node, list):
            (node,) = node
        if kind_of(node) == "DiscreteSet":
            return [whole(value, names) for value in node.values]
        if kind_of(node) != "RangeDefinition":
            return [whole(node, names)]
        step = 1 if node.step is None else whole(node.step, names)
        if size is None:
            start, end = whole(node.start, names), whole(node.end, names)
        else:
            ends = zip((node.start, node.end), (0, -1) if step > 0 else (-1, 0), strict=True)
            given = (default if part is None else whole(part, names) for part, default in ends)
            start, end = (k + size * (k < 0) for k in given)
        return range(start, end + (1 if step > 0 else -1), step)

    def _gate(self, node: Any) -> _Definition:
        name = "gphase" if kind_of(node) == "QuantumPhase" else node.name.name
        if name not in self._gates:
            raise InputError(f"the gate {name} is neither standard nor defined before")
        return self._gates[name]

    def _modified(
        self, node: Any, modifiers: Sequence[Any], qubits: Sequence[int], names: Names
    ) -> list[Step]:
        if not modifiers:
            gate, is_phase = self._gate(node), kind_of(node) == "QuantumPhase"
            angles = [angle_of(a, names) for a in ([node.argument] if is_phase else node.arguments)]
            if len(angles) != gate.angles or (len(qubits) != gate.width and not is_phase):
                raise InputError(f"the gate takes {gate.angles} angles and {gate.width} qubits")
            self._spend(1, gate.size)
            return gate.steps(qubits, *angles)
        first, rest = modifiers[0], modifiers[1:]
        name, count = first.modifier.name, whole(first.argument, names) if first.argument else 1
        if name in ("ctrl", "negctrl"):
            if not 0 < count <= len(qubits):
                raise InputError(f"the gate cannot have {count} controls")
            inner = self._modified(node, rest, qubits[count:], names)
            steps = controlled(inner, dict.fromkeys(qubits[:count], name == "ctrl"))
            self._spend(len(steps))
            return steps
        inner = self._modified(node, rest, qubits, names)
        self._spend(len(inner) * abs(count))
        return (inverse(inner) if name == "inv" or count < 0 else inner) * abs(count)

    def _call(self, node: Any, names: Names) -> Iterator[Step]:
        operands = [self._operand(operand, names) for operand in node.qubits]
        if len(sizes := {len(qubits) for qubits in operands} - {1}) > 1:
            raise InputError("the registers differ in length")
        count = max(sizes, default=1)
        self._spend(0, count * self._gate(node).size)
        for k in range(count):
            qubits = self._distinct([own[k % len(own)] for own in operands])
            yield from self._modified(node, node.modifiers, qubits, names)

    def _define(self, node: Any, names: Names) -> None:
        calls = [step for step in node.body if kind_of(step) not in _WITHOUT_EFFECT]
        if any(kind_of(step) not in ("QuantumGate", "QuantumPhase") for step in calls):
            raise InputError("the definition of a gate must be made of gates alone")
        name, own = node.name.name, [part.name for part in (*node.qubits, *node.arguments)]
        used = {step.name.name for step in calls if kind_of(step) == "QuantumGate"}
        if name in self._defined or name in used:
            raise InputError(f"the gate {name} is defined twice, or by itself")
        # A file may redefine a gate of the library, which must not change the gates before it.
        known = {key: self._gates[key] for key in used if key in self._gates}

        def steps(qubits: Sequence[int], *angles: Angle) -> list[Step]:
            values: list[Value] = [*([q] for q in qubits), *angles]
            scope = names.new_child(dict(zip(own, values, strict=True)))
            outer, self._gates = self._gates, known | {"gphase": self._gates["gphase"]}
            try:
                return [step for call in calls for step in self._call(call, scope)]
            finally:
                self._gates = outer

        size = min(1 + sum(self._gate(call).size for call in calls), 10**18)
        self._gates[name] = _Definition(len(node.qubits), len(node.arguments), steps, size)
        self._defined.add(name)

    def _declare(self, node: Any, names: Names) -> None:
        kind = kind_of(node)
        value: Value | None = None
        if kind == "QubitDeclaration":
            if self._physical:
                raise InputError("physical qubits cannot be mixed with declared ones")
            size = integer("A register's size", whole(node.size, names) if node.size else 1, 1)
            start = self.qubits
            self.qubits = integer("The number of qubits", start + size, 1, MAX_QUBITS)
            return self._bind(names, node.qubit.name, list(range(start, self.qubits)))
        if kind == "AliasStatement":
            return self._bind(names, node.target.name, self._operand(node.value, names))
        is_array = kind_of(node.type) == "ArrayType"
        base = kind_of(node.type.base_type if is_array else node.type)
        if kind == "IODeclaration":
            if node.io_identifier.name == "output":
                return None
            if base not in ("FloatType", "AngleType") or (is_array and node.type.dimensions[1:]):
                raise InputError("an input must be a float or an angle, or a list of them")
            start = self.parameters
            count = whole(node.type.dimensions[0], names) if is_array else 1
            self.parameters = integer("The parameter count", start + count, start + 1, MAX_GATES)
            own = range(start, self.parameters)
            return self._bind(
                names, node.identifier.name, own if is_array else Angle(0.0, ((start, 1.0),))
            )
        if kind_of(node.init_expression) == "QuantumMeasurement":
            self.builder.measure(self._operand(node.init_expression.qubit, names))
        elif node.init_expression is not None and base in ("IntType", "UintType"):
            value = whole(node.init_expression, names)
        elif node.init_expression is not None and base in ("FloatType", "AngleType"):
            value = angle_of(node.init_expression, names)
        return None if value is None else self._bind(names, node.identifier.name, value)

    @staticmethod
    def _bind(names: Names, name: str, value: Value) -> None:
        if name in names.maps[0]:
            raise InputError(f"{name} is declared twice")
        names[name] = value

    def _loop(self, node: Any, names: Names) -> None:
        numbers, outer = self._numbers(node.set_declaration, names), self._repeats
        self._spend(len(numbers))
        self._repeats *= len(numbers)
        for k in numbers:
            self.run(node.block, names.new_child({node.identifier.name: k}))
        self._repeats = outer

    def _statement(self, node: Any, names: Names) -> None:
        kind = kind_of(node)
        self._spend(kind not in ("QuantumGate", "QuantumPhase"))
        if kind in ("QuantumGate", "QuantumPhase"):
            self.builder.add(self._call(node, names))
        elif kind == "QuantumGateDefinition":
            self._define(node, names)
        elif kind == "AliasStatement" or kind in _DECLARATIONS:
            self._declare(node, names)
        elif kind == "QuantumMeasurementStatement":
            self.builder.measure(self._operand(node.measure.qubit, names))
        elif kind == "QuantumReset":
            self.builder.reset(self._operand(node.qubits, names))
        elif kind == "ForInLoop":
            self._loop(node, names)
        elif kind == "Box":
            self.run(node.body, names.new_child())
        elif kind == "Include":
            if node.filename not in _LIBRARIES:
                raise InputError(
                    f"no other file is read, and only {' and '.join(_LIBRARIES)} are built in. "
                    f"Paste in the definitions of {node.filename[:80]}"
                )
        elif kind not in _WITHOUT_EFFECT:
            raise InputError(f"a circuit is made of gates and for loops, and this is a {kind}")

    def run(self, statements: Sequence[Any], names: Names) -> None:
        for node in pacing.steps(statements):
            try:
                self._statement(node, names)
            except (ValueError, ArithmeticError, AttributeError) as error:
                if str(error).startswith("line "):
                    raise
                kind = type(error) if isinstance(error, InputError) else InputError
                raise kind(f"line {node.span.start_line}: {str(error).rstrip('.')}.") from None


@pacing.task("the OpenQASM program")
def _circuit(text: str, n: int | None, source: str, term: bool = False) -> Circuit:
    program = _Program(term)
    try:
        program.run(_tree(text).statements, CONSTANTS.new_child())
        if not program.qubits:
            raise InputError("it declares no qubit.")
        if n is not None and program.qubits > integer("n", n, 1):
            raise InputError(f"it has {program.qubits} qubits, but n is {n}.")
    except RecursionError:
        raise InputError(f"{source}: its expressions or gates are nested too deeply.") from None
    except InputError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise type(error)(f"{source}{joint}{error}") from None
    return program.builder.circuit(n or program.qubits, program.parameters, "qasm")


def from_qasm(text: str, *, n: int | None = None, term: bool = False) -> Circuit:
    """The circuit of a program in OpenQASM 2 or 3, to serve as b, as a term or as the ansatz.

    q[i] is qubit i, and registers follow each other as declared. The inputs become the
    parameters, in the order declared. Final measurements are left out.

    Gates have the phases that Qiskit gives them. Definitions, modifiers and `for` loops are read;
    `if`, assignments and other includes than the standard ones are refused.

    Args:
        text: The program.
        n: The number of qubits, if it is more than the program declares.
        term: Whether it is a term of A, which may neither measure nor reset.
    """
    if not isinstance(text, str) or text.lower().endswith(".qasm"):
        raise InputError(f"from_qasm takes a program's text, not {text!r:.80}. See load_qasm.")
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return _circuit(text, n, "The OpenQASM text", term)


def load_qasm(path: str | os.PathLike[str], *, n: int | None = None) -> Circuit:
    """`from_qasm` of a file.

    Args:
        path: The file.
        n: The number of qubits, if it is more than the program declares.
    """
    return _circuit(decode_text(read_bytes(path)), n, os.fspath(path))
