"""Vector code for kernels, emitted as LLVM IR, which LLVM lowers for any processor.

It leans on private parts of numba and llvmlite, so those are imported only when code is emitted.
"""

from typing import Any

import numpy as np

from .pacing import CANCELLED

#: The float64 numbers in a vector, which is one cache line.
LANES = 8


def aligned(size: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    raw = np.zeros(size + LANES)
    skip = -raw.ctypes.data // 8 % LANES
    return raw[skip : skip + size]


def has_wide_registers() -> bool:
    """Whether numba compiles for registers of `LANES` numbers. Its cache keeps the cases apart."""
    try:
        import numba

        if (features := numba.config.CPU_FEATURES) is None:  # type: ignore[attr-defined]
            from llvmlite import binding

            features = binding.get_host_cpu_features().flatten()
    except (AttributeError, ImportError, RuntimeError):  # LLVM cannot tell on some systems
        return False
    return "+avx512f" in features


class Emitter:
    """Operations on vectors of `size` numbers, in flat float64 arrays."""

    def __init__(
        self, context: Any, builder: Any, signature: Any, arguments: Any, size: int = LANES
    ) -> None:
        from llvmlite import ir
        from numba import types
        from numba.core import cgutils

        self.builder = builder
        self.ir: Any = ir
        self.utils: Any = cgutils
        self.size, self.vector = size, ir.VectorType(ir.DoubleType(), size)
        self.zero = self.vector([0.0] * size)
        self.wide = has_wide_registers()
        self.arguments = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else context.cast(builder, value, kind, types.intp)
            for kind, value in zip(signature.args, arguments, strict=True)
        ]

    def at(self, pointer: Any, *steps: tuple[Any, Any]) -> Any:
        """The pointer moved by a sum of products."""
        for pair in steps:
            count, stride = (self.utils.intp_t(x) if isinstance(x, int) else x for x in pair)
            pointer = self.builder.gep(pointer, [self.builder.mul(count, stride)], inbounds=True)
        return pointer

    def load(self, pointer: Any) -> Any:
        return self.builder.load(self.builder.bitcast(pointer, self.vector.as_pointer()), align=8)

    def store(self, value: Any, pointer: Any) -> None:
        self.builder.store(value, self.builder.bitcast(pointer, self.vector.as_pointer()), align=8)

    def broadcast(self, pointer: Any) -> Any:
        index = self.ir.IntType(32)
        one = self.builder.insert_element(self.zero, self.builder.load(pointer), index(0))
        mask = self.ir.VectorType(index, self.size)([0] * self.size)
        return self.builder.shuffle_vector(one, one, mask)

    def sums(self, count: int) -> list[Any]:
        return [self.utils.alloca_once_value(self.builder, self.zero) for _ in range(count)]

    def accumulate(self, total: Any, a: Any, b: Any) -> None:
        product = self.builder.fmul(a, b, flags=["contract"])
        added = self.builder.fadd(self.builder.load(total), product, flags=["contract"])
        self.builder.store(added, total)

    def unless_cancelled(self, signals: Any) -> Any:
        flag = self.builder.load_atomic(self.at(signals, (CANCELLED, 1)), "monotonic", 8)
        return self.builder.if_then(self.utils.is_false(self.builder, flag), likely=True)

    def loop(self, start: Any, stop: Any, step: int = 1) -> Any:
        first = self.utils.intp_t(start) if isinstance(start, int) else start
        return self.utils.for_range_slice(self.builder, first, stop, self.utils.intp_t(step))
