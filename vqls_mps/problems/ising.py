"""The paper's Ising-inspired system, and its relatives."""

import functools
import itertools
import math
from typing import Annotated, Any, Literal

import numpy as np

from ..base.errors import InputError, TooLargeError
from ..base.limits import MAX_QUBITS
from ..base.numbers import EPS
from ..base.options import Range, checked
from ..circuits.gates import FIXED
from ..operators.chain import MpoOperator
from ..operators.decomposition import MAX_TERMS
from ..operators.sums import PauliSum
from ..operators.words import Word
from .blocks import SIZES, block_ends
from .fermions import mode_energies
from .hamiltonian import Ends, Scaling, bracketed, ends_of, scaled_sum
from .problem import Problem
from .registry import register_problem
from .spectrum import DENSE_QUBITS, known_spectrum

Size = Annotated[float, Range(above=-1e100, below=1e100)]


def chain_modes(n: int, coupling: float) -> np.ndarray:
    """The `mode_energies` of Σ X_j + J·Σ Z_j Z_{j+1} on an open chain."""
    return mode_energies(np.resize([1.0, coupling], 2 * n - 1))


def ising_scale(n: int, kappa: float, coupling: float) -> tuple[float, float]:
    """(ζ, η) that put the spectrum of A in [1/κ, 1]."""
    energy = math.fsum(np.abs(chain_modes(n, coupling))) / 2
    zeta = 2 * energy / (1 - 1 / kappa)
    return zeta, zeta - energy


def ising_operator(n: int, coupling: float, zeta: float, eta: float) -> PauliSum:
    """(Σ X_j + J·Σ Z_j Z_{j+1} + η)/ζ, with its terms in that order."""
    terms = [(1 / zeta, f"X{j}") for j in range(n)]
    terms += [(coupling / zeta, f"Z{j} Z{j + 1}") for j in range(n - 1)]
    return PauliSum(n, [*terms, (eta / zeta, "I")])


def neighbours(n: int, rows: int, periodic: bool) -> list[tuple[int, int]]:
    """The bonds of a strip, in the order of their first qubit; those that close it come last."""
    down = [(j, j + 1) for j in range(n) if (j + 1) % rows]
    closing = [(row, n - rows + row) for row in range(rows)] if periodic and n > 2 * rows else []
    return sorted(down + [(j, j + rows) for j in range(n - rows)]) + closing


def _steps(j: int, k: int, n: int, rows: int, periodic: bool) -> int:
    """The number of bonds between two qubits."""
    columns = k // rows - j // rows
    return abs(j % rows - k % rows) + (min(columns, n // rows - columns) if periodic else columns)


def _terms(n: int, bonds: dict[tuple[int, int], float], field: float) -> list[tuple[Word, float]]:
    terms: list[tuple[Word, float]] = [(((j, "X"),), 1.0) for j in range(n)]
    terms += [(((j, "Z"), (k, "Z")), c) for (j, k), c in bonds.items()]
    return terms + [(((j, "Z"),), field) for j in range(n) if field]


def _decaying(
    n: int, coupling: float, field: float, decay: float, stretch: float = 1.0, shift: float = 0.0
) -> MpoOperator:
    """stretch·H + shift. The middle channel carries a Z along, and fades by λ at each site."""
    one, x, z = (FIXED[letter] for letter in "IXZ")
    site = np.zeros((3, 3, 2, 2))
    site[0] = one, stretch * coupling * z, stretch * x + stretch * field * z
    site[1, 1], site[1, 2], site[2, 2] = decay * one, z, one
    first = site[:1].copy()
    first[0, 2] += shift * one
    return MpoOperator([first, *[site] * (n - 2), site[:, 2:]])


@functools.lru_cache(maxsize=16)
def _decaying_ends(n: int, coupling: float, field: float, decay: float) -> Ends:
    """Pairs that are too far apart for a block count with the size of their coupling."""
    reach = n if n <= DENSE_QUBITS else max(SIZES)
    pairs = [(j, k) for j in range(n) for k in range(j + 1, min(j + reach, n))]
    terms = _terms(n, {(j, k): coupling * decay ** (k - j - 1) for j, k in pairs}, field)
    near = tuple((word, c) for word, c in terms if c)
    if n <= DENSE_QUBITS:
        return ends_of(n, near)
    far = abs(coupling) * math.fsum((n - d) * decay ** (d - 1) for d in range(reach, n))
    low, high = block_ends(near)
    return bracketed((low - far, high + far), _decaying(n, coupling, field, decay))


def _is_chain(boundary: str, rows: int, disorder: float) -> bool:
    return boundary == "open" and rows == 1 and not disorder


def _check(n: int, boundary: str, rows: int, disorder: float, decay: float, **_: Any) -> None:
    if n % rows:
        raise InputError(f"A strip of {rows} rows needs n to be a multiple of {rows}, not {n}.")
    if decay and not _is_chain(boundary, rows, disorder) and n * (n - 1) // 2 > MAX_TERMS:
        raise TooLargeError(
            f"With decay on anything but a plain open chain, each pair of qubits is a term, and "
            f"{n:,} qubits have more than the limit of {MAX_TERMS:,}."
        )


@register_problem("ising", ansatz="layered", cost="local", check=_check)
@checked
def ising(
    n: Annotated[int, Range(2, MAX_QUBITS)],
    kappa: Annotated[float, Range(above=1)],
    coupling: Size = 0.1,
    field: Size = 0.0,
    boundary: Literal["open", "periodic"] = "open",
    rows: Annotated[int, Range(1)] = 1,
    disorder: Annotated[float, Range(0, below=1e100)] = 0.0,
    decay: Annotated[float, Range(0, 1)] = 0.0,
    instance: Annotated[int, Range(0)] = 0,
) -> Problem:
    """ΣX_j + J·Σ w_jk·Z_jZ_k + field·ΣZ_j with its spectrum scaled into [1/κ, 1], and b uniform.

    The defaults give the paper's system.

    That is A = (ΣX_j + J·ΣZ_jZ_{j+1} + η)/ζ on an open chain, whose ζ and η follow from its
    free-fermion modes. The terms are in the order X_0 … X_{n−1}, Z_0Z_1 … Z_{n−2}Z_{n−1}, the bonds
    that close a ring of three or more columns, the field, the identity.

    With `decay` the distance counts bonds. On an open chain without disorder, A is then an MPO of
    bond dimension 3, whose terms are in alphabetical order. Otherwise each pair is a term of its
    own, which limits n to 724.

    Args:
        n: Number of qubits.
        kappa: Condition number.
        coupling: The Ising coupling J.
        field: The strength of a field along Z.
        boundary: Whether the last column of qubits is coupled to the first.
        rows: The width of a strip, in which qubit = column·rows + row.
        disorder: Each weight w is multiplied by a number uniform in [1 − disorder, 1 + disorder].
        decay: Couples all pairs, with the weight w = decay^(distance − 1).
        instance: Seed of the random couplings.

    Examples:
        >>> import vqls_mps as vq
        >>> [round(end, 6) for end in vq.ising(50, kappa=60).kappa_range]
        [60.0, 60.0]
    """
    _check(n, boundary, rows, disorder, decay)
    build = functools.partial(Problem, name="ising", default_ansatz="layered")
    chain, periodic = _is_chain(boundary, rows, disorder), boundary == "periodic"
    if chain and not field and not decay:
        error = 16 * n * EPS  # of E, relative, and so of the ends of the spectrum
        spectrum = known_spectrum(1 / kappa - error, 1.0, error)
        paper = ising_operator(n, coupling, *ising_scale(n, kappa, coupling))
        return build(paper, spectrum=spectrum, positive_definite=spectrum.proven)
    operator: PauliSum | MpoOperator
    if chain and decay:  # as an MPO, its n²/2 terms take time linear in n
        weight = n * (1 + abs(field) + abs(coupling) * math.fsum(decay ** np.arange(n)))
        scaling = Scaling.of(_decaying_ends(n, coupling, field, decay), weight, kappa)
        operator = _decaying(n, coupling, field, decay, scaling.stretch, scaling.shift)
    else:
        pairs = (
            list(itertools.combinations(range(n), 2)) if decay else neighbours(n, rows, periodic)
        )
        weights = np.random.default_rng(instance).uniform(1 - disorder, 1 + disorder, len(pairs))
        weights *= decay ** np.array([_steps(j, k, n, rows, periodic) - 1 for j, k in pairs])
        bonds = dict(zip(pairs, (coupling * weights).tolist(), strict=True))
        operator, scaling = scaled_sum(n, _terms(n, bonds, field), kappa)
    return build(operator, spectrum=scaling.spectrum, notes=scaling.notes(), positive_definite=True)
