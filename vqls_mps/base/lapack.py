"""Long LAPACK calls for which SciPy's wrappers keep the GIL, so that Ctrl-C would go unheard."""

import ctypes

import numpy as np


def _call(name: str, *arguments: bytes | int | np.ndarray) -> int:
    """Call the routine of SciPy's Cython interface, and return its `info`."""
    from numba.extending import get_cython_function_address

    info = np.zeros(1, np.intc)
    arrays = [
        np.array(value, np.intc if isinstance(value, int) else None, copy=None)
        for value in (*arguments, info)
    ]
    kind = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))
    routine = kind(get_cython_function_address("scipy.linalg.cython_lapack", name))
    routine(*(array.ctypes.data for array in arrays))
    return int(info[0])


def band_cholesky(band: np.ndarray) -> np.ndarray | None:
    """The factor of a lower band, which it may overwrite; None if it is not positive definite."""
    real = not np.iscomplexobj(band)
    band = np.asfortranarray(band, float if real else complex)
    width, size = band.shape
    failed = _call("dpbtrf" if real else "zpbtrf", b"L", size, width - 1, band, width)
    return None if failed else band


def tridiagonal_eigenvalues(diagonal: np.ndarray, beside: np.ndarray) -> np.ndarray:
    """The eigenvalues of a real symmetric tridiagonal matrix, in rising order."""
    values, spare = np.array(diagonal, float), np.append(beside, 0.0)
    work = (np.zeros(1), 1, np.zeros(1), 1, np.zeros(1, np.intc), 1)
    if _call("dstevd", b"N", len(values), values, spare, *work):
        raise np.linalg.LinAlgError("The eigenvalues did not converge.")
    return values
