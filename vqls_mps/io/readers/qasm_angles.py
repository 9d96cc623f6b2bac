"""The expressions of OpenQASM: whole numbers, and angles that are linear in the inputs."""

import math
import operator
from collections import ChainMap
from collections.abc import Callable
from typing import Any

from ...base.errors import InputError
from ...circuits.foreign.steps import Angle

#: What a name stands for. A list holds qubits, and a range the parameters of an array of inputs.
Value = int | Angle | list[int] | range
Names = ChainMap[str, Value]

CONSTANTS: Names = ChainMap(
    {
        name: Angle(value)
        for names, value in (("pi π", math.pi), ("tau τ", math.tau), ("euler ℇ", math.e))
        for name in names.split()
    }
)
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{a + name: getattr(math, f"a{name}") for name in ("sin", "cos", "tan") for a in ("a", "arc")},
    "ln": math.log,
}
_WHOLE = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
    "%": operator.mod,
}
_LARGEST = 2**53


def kind_of(node: Any) -> str:
    """What a node of the parser's tree is."""
    return type(node).__name__


def _as_angle(value: int | Angle) -> Angle:
    return value if isinstance(value, Angle) else Angle(float(value))


def _constant(angle: Angle) -> float:
    if angle.slopes:
        raise InputError("an angle must be linear in the inputs")
    return angle.constant


def _combined(sign: str, left: int | Angle, right: int | Angle) -> int | Angle:
    if isinstance(left, int) and isinstance(right, int) and sign == "/" and left % right:
        raise InputError(
            f"OpenQASM 3 drops the remainder of {left}/{right}, which is seldom meant. "
            f"Write {left}.0/{right}, or the whole number"
        )
    if isinstance(left, int) and isinstance(right, int) and sign in _WHOLE:
        value = _WHOLE[sign](left, right)
        return value if abs(value) < _LARGEST else Angle(float(value))
    a, b = _as_angle(left), _as_angle(right)
    if sign in ("+", "-"):
        return a.plus(b.times(float(f"{sign}1")))
    if sign == "*":
        return b.times(_constant(a)) if b.slopes else a.times(b.constant)
    if sign == "/":
        divisor = _constant(b)
        return Angle(a.constant / divisor, tuple((k, slope / divisor) for k, slope in a.slopes))
    if sign == "**":
        return Angle(math.pow(_constant(a), _constant(b)))
    raise InputError(f"the operator {sign} has no place here")


def _evaluated(node: Any, names: Names) -> int | Angle:
    kind = kind_of(node)
    if kind in ("IntegerLiteral", "FloatLiteral"):
        return node.value if kind == "IntegerLiteral" else Angle(node.value)
    if kind == "Identifier":
        if not isinstance(value := names.get(node.name), int | Angle):
            raise InputError(f"{node.name} is neither a number nor an input")
        return value
    indexed = kind == "IndexExpression" and kind_of(node.collection) == "Identifier"
    if indexed and isinstance(own := names.get(node.collection.name), range):
        if not -len(own) <= (k := whole(node.index[0], names)) < len(own):
            raise InputError(f"{node.collection.name} has no entry {k}")
        return Angle(0.0, ((own[k], 1.0),))
    if kind == "UnaryExpression" and node.op.name == "-":
        return _combined("*", -1, _evaluated(node.expression, names))
    if kind == "BinaryExpression":
        return _combined(node.op.name, _evaluated(node.lhs, names), _evaluated(node.rhs, names))
    if kind == "FunctionCall" and node.name.name in _FUNCTIONS and len(node.arguments) == 1:
        return Angle(_FUNCTIONS[node.name.name](_constant(angle_of(node.arguments[0], names))))
    raise InputError("a number must be made of numbers, inputs, + - * / **, and functions like sin")


def angle_of(node: Any, names: Names) -> Angle:
    """The value of an expression, in double precision."""
    return _as_angle(_evaluated(node, names))


def whole(node: Any, names: Names) -> int:
    """The value of an expression that must be a whole number."""
    value, slopes = angle_of(node, names)
    if slopes or not value.is_integer() or abs(value) >= _LARGEST:
        raise InputError(f"a whole number is needed, not {'an input' if slopes else value}")
    return int(value)
