"""The terms β, γ and δ one by one, with environments shared between them.

A term is ⟨x|B·M·K|x⟩ for three local operators. It is cut just after the site where the second
of them starts, so its left part holds two operators and its right part mostly one. A part is
labelled by the operators that it holds, and each label is swept once, however many terms share
it: the labels are the channels of one large sparse MPO.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...base import pacing
from ...base.limits import memory_limit, require_memory
from ...circuits.circuit import Circuit
from ...circuits.unitaries import projectors
from ...networks import mpo, mps
from ...networks.mpo import IDENTITY, Local
from ...networks.mps import Sites
from ...problems.problem import Problem
from ..carriers import Carrier, SparseSite
from . import kernels, layout

_TASK = "the terms"
# Past both of these, or a third of the memory, the terms are taken in several groups.
_ENVIRONMENT_BYTES, _ENVIRONMENTS = 2**28, 2**15


def _conjugate(operator: Local) -> Local:
    return Local(operator.first, mpo.adjoint(operator.sites))


def _mirror(operator: Local, n: int) -> Local:
    sites = [site.swapaxes(0, 1) for site in reversed(operator.sites)]
    return Local(n - operator.first - len(sites), sites)


class _Family:
    """One of the three lists of operators. Number 0 is an identity that never starts."""

    def __init__(self, operators: Sequence[Local], n: int) -> None:
        self.starts = np.array([n, *(operator.first for operator in operators)])
        self.kinds = np.zeros((n, len(self.starts)), np.int64)  # [site, operator] into the table
        tables: list[dict[tuple, tuple[int, np.ndarray]]] = [{} for _ in range(n)]
        for table in tables:
            table[IDENTITY.shape, IDENTITY.tobytes()] = (0, IDENTITY)
        for k, (first, sites) in enumerate(pacing.steps(operators), 1):
            for q, site in enumerate(sites, first):
                key = (site.shape, site.tobytes())
                self.kinds[q, k] = tables[q].setdefault(key, (len(tables[q]), site))[0]
        self.tables = [[site for _, site in table.values()] for table in tables]
        self.bonds = [max(map(len, table)) for table in self.tables] + [1]

    def tensors(self, q: int) -> np.ndarray:
        """The distinct tensors at site q, padded to the same bonds."""
        table = self.tables[q]
        dtype = complex if any(map(np.iscomplexobj, table)) else float
        stack = np.zeros((len(table), self.bonds[q], self.bonds[q + 1], 2, 2), dtype)
        for slot, site in zip(stack, table, strict=True):
            slot[: site.shape[0], : site.shape[1]] = site
        return stack


class _Half:
    """The environments on one side of the cuts. The other side is this one, mirrored."""

    def __init__(self, x: Carrier, families: Sequence[Sequence[Local]], dtype: type) -> None:
        self.x, self.dtype, self.n = x, dtype, len(x.bonds) - 1
        self.families = [_Family(operators, self.n) for operators in families]
        self.shape = tuple(len(family.starts) for family in self.families)
        self.channel_bytes = [np.dtype(dtype).itemsize * bond**2 for bond in x.bonds]
        self.widths = np.prod([family.bonds for family in self.families], axis=0)

    def labels(self, terms: np.ndarray, cut: int) -> np.ndarray:
        """The terms without their operators that start at `cut` or later."""
        parts = zip(self.families, np.unravel_index(terms, self.shape), strict=True)
        return np.ravel_multi_index([k * (f.starts[k] < cut) for f, k in parts], self.shape)

    def needed(self, by_cut: Sequence[np.ndarray]) -> list[np.ndarray]:
        """For each cut, the sorted labels that its own terms and the later cuts need."""
        needed, later = [], np.zeros(0, np.int64)
        for cut in range(self.n, -1, -1):
            pacing.beat()
            later = np.unique(self.labels(np.concatenate([later, by_cut[cut]]), cut))
            needed.append(later)
        return needed[::-1]

    def sizes(self, needed: list[np.ndarray]) -> list[int]:
        """The bytes of the environments at each cut."""
        parts = zip(needed, self.widths.tolist(), self.channel_bytes, strict=True)
        return [len(labels) * width * size for labels, width, size in parts]

    def _site(self, q: int, before: np.ndarray, labels: np.ndarray) -> SparseSite:
        parts = zip(self.families, np.unravel_index(labels, self.shape), strict=True)
        counts = [len(family.tables[q]) for family in self.families]
        kinds = np.ravel_multi_index([family.kinds[q, k] for family, k in parts], counts)
        parents = np.searchsorted(before, self.labels(labels, q))
        bras, middles, kets = (family.tensors(q) for family in self.families)
        found = []
        for kind in np.unique(kinds):
            pacing.beat()
            b, m, k = np.unravel_index(kind, counts)
            tensor = mpo.multiply_sites(mpo.multiply_sites(bras[b], middles[m]), kets[k])
            rows, (left, right, out, into) = (
                np.flatnonzero(kinds == kind)[:, None],
                tensor.nonzero(),
            )
            left, right = parents[rows] * tensor.shape[0] + left, rows * tensor.shape[1] + right
            found.append(np.broadcast_arrays(left, right, out, into, tensor[tensor != 0]))
        *index, values = (np.concatenate(column, axis=None) for column in zip(*found, strict=True))
        widths = len(before) * self.widths[q], len(labels) * self.widths[q + 1]
        return SparseSite(index, values, *widths)

    def sweep(self, needed: list[np.ndarray]) -> Iterator[np.ndarray]:
        """The environments at each cut in turn, one row a label, which the next may overwrite."""
        env = self.x.start(self.dtype)
        for cut, labels in enumerate(needed):
            if len(labels) and cut:
                env = self.x.carry(cut - 1, env, self._site(cut - 1, needed[cut - 1], labels))
                pacing.beat()
            yield self.x.numbers(cut, env).reshape(max(len(labels), 1), -1)


def _join(left: _Half, right: _Half, terms: np.ndarray, cuts: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with the values of `terms`, which are sorted by their cuts."""
    n = left.n
    edges = np.searchsorted(cuts, np.arange(n + 2))
    by_cut = np.split(terms, edges[1:-1])
    on_left, on_right = left.needed(by_cut), right.needed(by_cut[::-1])
    size = sum(right.sizes(on_right)) + left.x.copies * max(
        left.sizes(on_left) + right.sizes(on_right)
    )
    room = min(_ENVIRONMENTS * max(left.channel_bytes), memory_limit() // 3)
    if size > max(room, _ENVIRONMENT_BYTES) and len(terms) > 1:
        for part in (slice(len(terms) // 2), slice(len(terms) // 2, None)):
            _join(left, right, terms[part], cuts[part], out[part])
        return
    require_memory(size, "The environments of one term", "Use fewer layers.")
    pacing.beat(0, 2 * n)  # the carriers count the sites of the two sweeps
    stored = [env.copy() if right.x.overwrites else env for env in right.sweep(on_right)]
    for cut, env in enumerate(left.sweep(on_left)):
        here, other = by_cut[cut], stored.pop()
        if len(here):
            rows = np.searchsorted(on_left[cut], left.labels(here, cut))
            partners = np.searchsorted(on_right[n - cut], right.labels(here, n - cut))
            sums = out[edges[cut] : edges[cut + 1]]
            kernels.paired_sums(sums, env, other, rows, partners, pacing.signals())
            pacing.beat()


def _seconds(dimensions: Sequence[int], sweeps: int, channels: int) -> float:
    """A cautious time for that many passes of Python along x, which carry `channels` in all."""
    bonds = layout.padded(dimensions)
    carried = sum(layout.site_seconds(*pair, channels, 2) for pair in itertools.pairwise(bonds))
    return 3e-5 * len(bonds) * sweeps + carried


def _width(operators: Iterable[Sites]) -> int:
    return max(len(site) for sites in operators for site in sites)


def _gate_seconds(circuits: Iterable[Circuit]) -> float:
    """A cautious time for taking these circuits into MPOs. A wide gate brings a compression."""
    return sum(3e-3 if len(g.qubits) > 1 else 1e-5 for circuit in circuits for g in circuit.gates)


def _forms(problem: Problem) -> list[tuple[complex, Local]]:
    unitaries = problem.operator.unitaries()
    seconds = 1e-4 * len(unitaries)
    seconds += _gate_seconds(unitaries.circuits) if seconds < pacing.LONG else 0
    return pacing.run_if_long(_TASK, seconds, lambda: unitaries.local_forms)


def sandwiches(
    problem: Problem, x: Carrier, qubits: np.ndarray | None, kets: np.ndarray, bras: np.ndarray
) -> np.ndarray:
    """δ[j, l, l'], or β[0, l, l'] if `qubits` is None."""
    shape = (len(bras), 1 if qubits is None else len(qubits), len(kets))
    require_memory(96 * np.prod(shape, dtype=object), "This many terms", "Ask for one j at a time.")
    forms, middles, u = _forms(problem), [Local(0, [IDENTITY])], problem.preparation
    if qubits is not None:
        seconds = 2 * min(u.n, 4) * _gate_seconds([u])
        everywhere = pacing.run_if_long(_TASK, seconds, lambda: projectors(u, 0))
        middles = [everywhere[j] for j in qubits]
    families = ([forms[k][1] for k in bras], middles, [forms[k][1] for k in kets])
    channels = math.prod(len(f) * _width(sites for _, sites in f) for f in families)
    seconds = _seconds(x.bonds, 30 + sum(shape), channels)
    values = pacing.run_if_long(_TASK, seconds, lambda: _values(x, *families))
    phases = np.array([phase for phase, _ in forms])
    return values * np.outer(phases[kets], phases[bras].conj())


def _values(x: Carrier, bras: list[Local], middles: list[Local], kets: list[Local]) -> np.ndarray:
    """⟨x|B†·M·K|x⟩ at [middle, ket, bra]."""
    n, families = len(x.bonds) - 1, ([_conjugate(operator) for operator in bras], middles, kets)
    shape = tuple(map(len, families))
    tensors = [site for family in families for _, sites in family for site in sites]
    dtype = complex if x.is_complex or any(map(np.iscomplexobj, tensors)) else float
    left = _Half(x, families, dtype)
    right = _Half(x.mirrored(), [[_mirror(op, n) for op in f] for f in families], dtype)

    b, m, k = np.ix_(*(family.starts[1:] for family in left.families))
    cuts = (np.maximum(np.minimum(b, m), np.minimum(np.maximum(b, m), k)) + 1).ravel()
    terms = np.ravel_multi_index(np.ix_(*(np.arange(1, size + 1) for size in shape)), left.shape)
    order = np.argsort(cuts.astype(np.int16), kind="stable")
    found = np.empty(len(order), dtype)
    _join(left, right, terms.ravel()[order], cuts[order], found)
    values = np.empty(len(order), complex)
    values[order] = found
    return values.reshape(shape).transpose(1, 2, 0)


def overlaps(problem: Problem, x: Sites, indices: np.ndarray) -> np.ndarray:
    """⟨b|A_l|x⟩ for each l, from one set of environments of ⟨b|x⟩."""
    b, every = problem.b_sites, _forms(problem)
    forms = [every[index] for index in indices]

    def values() -> np.ndarray:
        lefts, rights = mps.environments(b, x)
        found = np.empty(len(forms), complex)
        for at, (phase, (first, sites)) in enumerate(pacing.steps(forms)):
            env = lefts[first]
            for q, site in enumerate(sites, first):
                pacing.beat()
                env = mps.transfer(env, b[q], mps.apply_site(site, x[q]))
            found[at] = phase * np.sum(env * rights[first + len(sites)])
        return found

    sweeps = 2 + len(forms)
    channels = sweeps * _width([b]) * _width(form.sites for _, form in forms)
    return pacing.run_if_long(_TASK, _seconds([*map(len, x), 1], sweeps, channels), values)
