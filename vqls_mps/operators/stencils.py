"""Second differences on a grid of 2^m points an axis, with zeros beyond its ends."""

import functools
import itertools
import math

import numpy as np

from ..base import pacing
from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from ..networks.mpo import IDENTITY, Local, adjoint
from ..networks.mps import Sites
from .chain import MpoOperator
from .sums import UnitarySum

_UP = np.array([[0.0, 0.0], [1.0, 0.0]])


def _adding(m: int, wrap: float, stay: float, up: float, down: float) -> Sites:
    """Adds 0, 1 or −1 to the index, with those weights. The bond carries to the higher bits.

    A carry out of the highest bit, which wraps around the grid, has the further weight `wrap`.
    """
    site = np.zeros((3, 3, 2, 2))
    site[0, 0], site[0, 1], site[0, 2] = np.eye(2), _UP, _UP.T
    site[1, 1], site[2, 2] = _UP.T, _UP
    sites = [site] * m
    sites[-1] = np.einsum("lrst,r->lst", site, [stay, up, down])[:, None]
    sites[0] = sites[0][:1] + wrap * sites[0][1:].sum(0) if wrap else sites[0][:1]
    return sites


def tridiagonal(m: int, diagonal: float, beside: float) -> Sites:
    """The symmetric matrix with these entries, as an MPO of bond dimension 3."""
    return _adding(m, 0.0, diagonal, beside, beside)


def lowest_mode(m: int) -> float:
    """The lowest eigenvalue of tridiagonal(m, 1/2, −1/4), to 4·eps. The highest is 1 less this."""
    return math.sin(math.pi / 2 * (1 / (2**m + 1))) ** 2


def _on_each_axis(line: Sites, axes: int) -> Sites:
    """The sum of `line` on each axis. Its channel 0 holds the identity up to its last site.

    One more channel, the last, carries the terms of the axes before.
    """
    sites = []
    for axis in range(axes):
        for k, site in enumerate(line, 1):
            left, right = site.shape[:2]
            wide = np.zeros((left + 1, right + 1, 2, 2))
            wide[left, right] = np.eye(2)
            if k < len(line):
                wide[:left, :right] = site
            else:
                wide[0, 0], wide[:left, 1:] = np.eye(2), site
            sites.append(wide if axis else wide[:left, : right + (k == len(line))])
    sites[-1] = sites[-1][:, 1:]
    return sites


def _phase(angle: float, *qubits: int) -> Gate:
    """e^{i·angle} where all those qubits are 1."""
    diagonal = np.ones(2 ** len(qubits), complex)
    diagonal[-1] = np.exp(1j * angle)
    return Gate("UNITARY", *qubits, matrix=np.diag(diagonal))


def _shift(n: int, qubits: range, wrap: int) -> Circuit:
    """|k⟩ → |k + 1⟩ on those qubits, with the last point going to `wrap`·|0⟩, for `wrap` = ±1.

    Toffoli gates would need a further qubit, so it is made of phases between Fourier transforms.
    """
    m, fourier = len(qubits), []
    for j, q in enumerate(pacing.steps(qubits)):
        fourier += [Gate("H", q), *(_phase(math.pi / 2**d, q, q + d) for d in range(1, m - j))]
    adding = [_phase(math.pi / 2 ** (m - 1 - j), q) for j, q in enumerate(qubits)]
    gates = [*fourier, *adding, *Circuit(n, fourier).inverse().gates]
    if wrap < 0:  # in the frame of e^{iπk/2^m}, each step gains the same phase, but the last a sign
        frame = [Gate("RZ", q, angle=math.pi / 2**j) for j, q in enumerate(qubits, 1)]
        back = Gate("UNITARY", qubits[0], matrix=np.exp(-1j * math.pi / 2**m) * np.eye(2))
        gates = [*(gate.inverse() for gate in frame), *gates, *frame, back]
    return Circuit(n, gates, name="shift")


def _shift_sum(n: int, axes: int, factor: float) -> UnitarySum:
    """factor·Σ (2 − S/2 − S†/2 − T/2 − T†/2) over the axes, with the identities as the first term.

    S is the cyclic shift. T differs by the sign of the step that wraps around, which so cancels.
    """
    m, terms = n // axes, [(2 * axes * factor, Circuit(n))]
    forms = [Local(0, [IDENTITY])]
    for first, wrap in itertools.product(range(0, n, m), (1, -1)):
        shift = _shift(n, range(first, first + m), wrap)
        terms += [(-factor / 2, shift), (-factor / 2, shift.inverse())]
        sites = [site[:2, :2] for site in _adding(m, wrap, 0.0, 1.0, 0.0)]
        forms += [Local(first, sites), Local(first, adjoint(sites))]
    total = UnitarySum(n, terms)
    total.local_forms = [(1.0, form) for form in forms]  # exact, and far sooner than from the gates
    return total


class LaplaceOperator(MpoOperator):
    """−Δ on the inner points of a grid over the unit cube. The first axis leads the index."""

    def __init__(self, n: int, axes: int) -> None:
        self.axes = axes
        #: 1/h², for the spacing h.
        self.factor = factor = float((2 ** (n // axes) + 1) ** 2)
        # The shifts never overlap, so |A| has this norm at most, however many paths there are.
        super().__init__(
            _on_each_axis(tridiagonal(n // axes, 2 * factor, -factor), axes),
            weight=4 * axes * factor * (1 + 4 * EPS),
        )

    @functools.cached_property
    @pacing.task("the terms of A")
    def _shifts(self) -> UnitarySum:
        return _shift_sum(self.n, self.axes, self.factor)

    def unitaries(self) -> UnitarySum:
        return self._shifts

    @property
    def unitaries_error(self) -> float:
        return self._shifts.unitaries_error + EPS * self.weight
