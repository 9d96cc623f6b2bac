"""Hadamard tests, whose outcomes follow from the exact β, γ and δ and are drawn exactly."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base import pacing
from ...base.errors import TooLargeError
from ...base.limits import memory_limit
from ...circuits.circuit import Circuit
from ...engines.select import exact_engine
from ...problems.problem import Problem
from ..interference import InterferenceTests, Parts, term_parts
from ..meters import Meter, Slopes, Weigh
from ..noise import Noise
from ..plans import Term, Workload, allotted, planning
from ..programs import Listing, Preparation
from ..sampling import Moments, Sampler, span
from .means import Means, cost_operator

MAX_TESTS = 1_000_000
#: Nanoseconds of counted work that are cheap, for a gradient.
_CHEAP = 1e9
_NAMES = ("beta", "z", "zeros")
_BETA, _Z, _ZEROS = range(3)
#: All that a sampler needs to know of a test without gate noise.
_ANCILLA = Listing(1, (), (0,))


class _Table:
    """The tests that add up to some quantities, as arrays."""

    @planning
    def __init__(self, planner: InterferenceTests, size: int, parts: Parts) -> None:
        from scipy.sparse import csr_array

        found, self.errors = planner.weights(size, parts, MAX_TESTS)
        rows = [(_NAMES.index(t.name), t.ket, t.bra, t.qubit, part) for t, part in found]
        self.kinds, self.kets, self.bras, self.qubits, self.imaginary = np.array(rows).T
        #: [test, quantity].
        self.coefficients = csr_array(
            (
                [weight for weights in found.values() for weight in weights.values()],
                [k for weights in found.values() for k in weights],
                np.cumsum([0, *map(len, found.values())]),
            ),
            (len(found), size),
        )
        self.weights = np.sqrt(self.coefficients.power(2).sum(1))
        self._programs = len({test for test, _ in found})

    def workload(self, shots: int) -> Workload:
        total = int(allotted(self.weights, shots).sum()) if shots else 0
        return Workload(self._programs, len(self.weights), total)


def cost_table(problem: Problem, local: bool) -> _Table:
    """The tests of Ĉ and ⟨ψ|ψ⟩."""
    count = len(problem.operator.unitaries())
    if (tests := (problem.n + 1 if local else 2) * count * (count + 1) // 2) > MAX_TESTS:
        raise TooLargeError(
            f"This cost has about {tests:,} Hadamard tests, and the emulator's limit is "
            f"{MAX_TESTS:,}. Use the pauli method, or fewer terms."
        )
    planner = InterferenceTests(problem, Preparation(Circuit(problem.n)), overlap=False)
    return _Table(planner, 2, planner.cost_parts(local))


class _Truth(NamedTuple):
    """For each test, the chance that its shot counts, and the mean of z over all, with 0 if not."""

    counted: np.ndarray
    signal: np.ndarray


class HadamardMeter(Meter):
    """It takes no gate noise, and no readout noise where a test reads more than its ancilla."""

    def __init__(
        self, problem: Problem, state: Preparation, local: bool, sampler: Sampler, draws: str
    ) -> None:
        self._sampler, self._n, self._count = sampler, problem.n, len(problem.operator.unitaries())
        self._problem, self._state, self._local, self._draws = problem, state, local, draws
        self._table = cost_table(problem, local)
        self._exact = exact_engine(problem, state.circuit(spelled_out=False), "global")
        self._planner = InterferenceTests(problem, state, overlap=False)
        self.error = self._table.errors[0]

    def workload(self, shots: int) -> Workload:
        return self._table.workload(shots)

    def _truth(self, table: _Table, turns: np.ndarray) -> _Truth:
        exact, kinds = self._exact, table.kinds
        # The identity is the term −1, and β_ll = 1 for it as for any other.
        ends = np.array([table.kets, table.bras]) % self._count
        (kets, ket), (bras, bra) = (np.unique(end, return_inverse=True) for end in ends)
        values, counted = exact.beta(turns, kets, bras)[ket, bra] + 0j, np.ones(len(kinds))
        if (own := kinds == _Z).any():
            qubits, qubit = np.unique(table.qubits[own], return_inverse=True)
            delta = exact.delta(turns, qubits, kets, bras)
            values[own] = 2 * delta[qubit, ket[own], bra[own]] - values[own]
        if (own := kinds == _ZEROS).any():
            first, second = (exact.overlaps(turns, terms) for terms in (kets, bras))
            first, second = first[ket[own]], second[bra[own]]
            values[own] = first * second.conj()
            counted[own] = (np.abs(first) ** 2 + np.abs(second) ** 2) / 2
        return _Truth(counted, np.where(table.imaginary, values.imag, values.real))

    def _chances(self, table: _Table, turns: np.ndarray) -> np.ndarray:
        """[test, 3]: that the ancilla reads 0, that it reads 1, and that the shot is void."""
        noise, (counted, signal) = self._sampler.machine.noise, self._truth(table, turns)
        mixed, (up, down) = noise.depolarizing, noise.misreads
        counted = (1 - mixed) * counted + mixed * np.where(table.kinds == _ZEROS, 0.5**self._n, 1)
        true_one = (counted - (1 - mixed) * signal) / 2
        one = (1 - down) * true_one + up * (counted - true_one)
        return np.array([counted - one, one, 1 - counted]).T

    def _moments(self, table: _Table, turns: np.ndarray, shots: int, cancel: bool) -> Moments:
        chances, coefficients = self._chances(table, turns), table.coefficients
        (z,), gamma = self._sampler.reading(_ANCILLA, cancel)
        values, size = gamma * np.append(z, 0.0), coefficients.shape[1]
        if not shots:
            mean = chances @ values @ coefficients
            return Moments(mean, np.zeros((size, size)), np.zeros(size), gamma**2)
        pacing.beat()  # a task that was left draws no more from its run's generator
        shares, chances = allotted(table.weights, shots), np.maximum(chances, 0)
        counts = self._sampler.rng.multinomial(shares, chances / chances.sum(1, keepdims=True))
        average = counts @ values / shares
        variances = (counts * (values - average[:, None]) ** 2).sum(1) / (shares - 1) / shares
        covariance = (coefficients.T @ (coefficients * variances[:, None])).toarray()
        reach = span(z.min(), z.max(), gamma, cancel) / (shares - 1)
        step = (abs(coefficients) * reach[:, None]).max(0).toarray().ravel()
        return Moments(average @ coefficients, covariance, step, gamma**2)

    @pacing.task("the Hadamard tests")
    def measure(
        self, turns: Sequence[np.ndarray], shots: int, cancel: bool = False
    ) -> list[Moments]:
        return [self._moments(self._table, at, shots, cancel) for at in pacing.steps(turns)]

    @functools.cached_property
    def _noiseless(self) -> Means | None:
        """The two quantities with their gradient, if a sweep gives those."""
        try:
            means = Means(cost_operator(self._problem, self._local), self._state, Noise())
        except TooLargeError:
            return None
        return means if means.sweep is not None and means.sweep.memory <= memory_limit() else None

    def _variance(self, turns: np.ndarray, shots: int, weights: np.ndarray) -> float:
        """The true variance of weights·(the estimates)."""
        table, ((z,), _) = self._table, self._sampler.reading(_ANCILLA, False)
        chances, values = self._chances(table, turns), np.append(z, 0.0)
        each = (chances * (values - (chances @ values)[:, None]) ** 2).sum(1)
        return float((table.coefficients @ weights) ** 2 @ (each / allotted(table.weights, shots)))

    @pacing.task("a gradient")
    def slopes(self, turns: np.ndarray, shots: int, weigh: Weigh) -> Slopes:
        """Where the shifted tests are dear, the exact slopes and a normal draw.

        All slopes get one variance: the mean of the true ones at a few shifts, drawn at random.
        """
        size, rng = len(turns), self._sampler.rng
        affordable = _CHEAP / (1e6 + 3e3 * len(self._table.weights))
        exactly = {"auto": 2 * size <= affordable, "exact": bool(shots)}.get(self._draws)
        if exactly or not size or self._noiseless is None:
            return super().slopes(turns, shots, weigh)
        (centre,) = self.measure([turns], shots)
        weights, noise = weigh(centre), self._sampler.machine.noise
        # Noise makes of each test's mean v the same multiple of v, plus a constant.
        (z,), _ = self._sampler.reading(_ANCILLA, False)
        kept = (1 - noise.depolarizing) * (1 - sum(noise.misreads)) * (z[0] - z[1]) / 2
        values = self._noiseless.slopes(turns, lambda _: kept * weights)
        if not shots:
            return Slopes(centre, values, np.zeros(size))
        picked = rng.permutation(2 * size)[: max(2, int(affordable / 16))]
        points = [turns + (-1) ** k * np.pi / 2 * np.eye(1, size, k // 2)[0] for k in picked]
        variance = np.mean([self._variance(at, shots, weights) for at in pacing.steps(points)]) / 2
        values += np.sqrt(variance) * rng.normal(size=size)
        return Slopes(centre._replace(normal=True), values, np.full(size, variance))

    def terms(self, terms: Sequence[Term], turns: np.ndarray, shots: int) -> np.ndarray:
        misread = any(self._sampler.machine.noise.misreads)
        if misread and any(term.name == "gamma" for term in terms):  # its test reads every qubit
            plan = self._sampler.check(self._planner.terms(terms))
            return self._sampler.measure(plan, [turns], shots)[0].mean
        table = _Table(self._planner, 2 * len(terms), term_parts(terms))
        return self._moments(table, turns, shots, False).mean
