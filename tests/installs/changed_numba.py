"""Breaks the named private parts of numba, and then holds the engines to dense algebra.

A script for test_numba_changes.py, as each break needs a process of its own.
"""

import builtins
import json
import sys

import numba
import numpy as np
from numba.core import cgutils, cpu, event


def imports():
    """To the package, the modules have moved. numba itself still finds them."""
    real = builtins.__import__

    def moved(name, scope=None, local=None, fromlist=(), level=0):
        ours = (scope or {}).get("__name__", "").startswith("vqls_mps")
        from_c = fromlist == []  # numba's own imports, which pass for those of its caller
        if ours and not from_c and name.startswith(("numba.", "llvmlite")):
            raise ModuleNotFoundError(f"No module named {name!r}")
        return real(name, scope, local, fromlist, level)

    builtins.__import__ = moved


def config():
    del numba.config.NUMBA_NUM_THREADS


def nrt():
    del cpu.CPUTargetOptions.__base__._nrt


def helpers():
    """A helper of numba's code generation changes, for the package alone."""
    real = cgutils.for_range_slice

    def renamed(*arguments, **options):
        if sys._getframe(1).f_globals["__name__"].startswith("vqls_mps"):
            raise AttributeError("for_range_slice")
        return real(*arguments, **options)

    cgutils.for_range_slice = renamed


def event_data():
    event.Event.data = property(lambda self: {})


def wide_registers():
    """No break: the code for AVX-512, which LLVM lowers for any processor."""
    from vqls_mps.base import vectors

    vectors.has_wide_registers = lambda: True
    from vqls_mps.engines.folded import layout

    assert layout.REAL_LANES == 8


def main(breaks):
    for name in breaks:
        globals()[name]()

    import vqls_mps as vq
    from tests import dense
    from vqls_mps.base import pacing

    marked = []

    class Witness(event.Listener):
        def on_start(self, compilation):
            pass

        def on_end(self, compilation):
            marked.append(bool(pacing.compiling))

    event.register("numba:compile", Witness())
    problem, ansatz, theta = dense.random_case(5, 5, False)
    errors = []
    for kind in ("local", "global"):
        cost = vq.Cost(problem, ansatz, kind, engine="mps")
        values, slopes = cost.value_and_grad([theta, theta])
        errors += [values - dense.cost(problem, ansatz, theta, kind)]
        errors += [slopes - dense.gradient(problem, ansatz, theta, kind)]
    errors += [cost.delta(theta) - dense.terms(problem, ansatz, theta)[2]]
    problem, ansatz = vq.laplacian(7), vq.layered_ansatz(7, 5)
    theta = np.sin(np.arange(ansatz.num_parameters))
    cost = vq.Cost(problem, ansatz, "local", engine="mps")
    assert type(cost._engine._method).__name__ == "FoldedCost"
    value, slopes = cost.value_and_grad(theta)
    errors += [value - dense.cost(problem, ansatz, theta)]
    errors += [slopes - dense.gradient(problem, ansatz, theta)]
    report = {
        "error": float(np.abs(np.concatenate(errors, axis=None)).max()),
        "marked": marked,
        "still_compiling": bool(pacing.compiling),
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main(sys.argv[1:])
