"""An MPS with the derivatives of its sites, and the products between its tangent vectors.

A `Stack` holds a site's tensor and then its derivatives. Tangent 0 is the state itself, and the
others follow in the order of the sites.
"""

from collections.abc import Sequence

import numpy as np

from ..base import pacing
from . import mps
from .mps import Sites

Stack = np.ndarray


def _through(env: np.ndarray, ket: np.ndarray, operator: np.ndarray) -> np.ndarray:
    """Environments [bra, channel, ket, m] times a ket and an MPO site: [(bra, out), the rest]."""
    bra, width = len(env), operator.shape[1]
    env = ket.reshape(len(ket), -1).T @ env
    matrix = operator.transpose(2, 1, 0, 3).reshape(2 * width, -1)
    return (matrix @ env.reshape(bra, matrix.shape[1], -1)).reshape(2 * bra, -1)


def _opened(env: np.ndarray, stack: Stack, operator: np.ndarray) -> np.ndarray:
    """The same for one environment and each ket of a stack: [(bra, out), (channel, ket), m]."""
    found = _through(env[..., None], np.moveaxis(stack, 0, -1), operator)
    return found.reshape(len(found), -1, len(stack))


def _closed(site: np.ndarray, opened: np.ndarray) -> np.ndarray:
    """That times the bra, which makes environments again."""
    right = site.shape[2]
    found = site.reshape(-1, right).conj().T @ opened.reshape(len(opened), -1)
    return found.reshape(right, -1, right, opened.shape[-1])


def _from_the_right(stacks: Sequence[Stack], mpo: Sites, end: int) -> list[np.ndarray]:
    """For each site, the right environments that it leaves, with each of its stack as the ket."""
    env, found = np.eye(mpo[-1].shape[1])[end].reshape(1, -1, 1, 1), []
    for stack, operator in zip(pacing.steps(stacks[::-1]), mpo[::-1], strict=True):
        found.append(env)
        mirrored = stack.swapaxes(1, 3)
        env = _closed(mirrored[0], _opened(env[..., 0], mirrored, operator.swapaxes(0, 1)))
    return [env, *found[::-1]]


def _joined(env: np.ndarray, others: np.ndarray) -> np.ndarray:
    return env.reshape(-1, env.shape[-1]).T @ others.reshape(-1, others.shape[-1])


def products(stacks: Sequence[Stack], mpo: Sites, end: int = 0) -> np.ndarray:
    """Re⟨t_i|W|t_j⟩ for all tangents, where W is the Hermitian operator at that `end` of the MPO.

    One sweep carries the environments that have one derivative in their bra.
    """
    size = 1 + sum(len(stack) - 1 for stack in stacks)
    rights, upper = _from_the_right(stacks, mpo, end), np.zeros((size, size))
    upper[0, 0] = rights[0].flat[0].real
    carried, at = np.ones((1, 1, 1, 1)), 1
    for q, (stack, operator) in enumerate(zip(pacing.steps(stacks), mpo, strict=True)):
        site, own = stack[0], slice(at, at + len(stack) - 1)
        upper[:at, own] = _joined(carried, rights[q])[:, 1:].real
        opened, right = _opened(carried[..., 0], stack, operator), site.shape[2]
        kets = rights[q + 1][..., 0].reshape(right, -1) @ opened
        bras = stack[1:].conj().reshape(len(stack) - 1, len(opened), right)
        block = bras.reshape(len(bras), site.size) @ kets.reshape(site.size, -1)[:, 1:]
        upper[own, own] = np.triu(block.real)
        fresh = (bras.transpose(0, 2, 1) @ opened[..., 0]).reshape(
            -1, right, len(operator[0]), right
        )
        passed = _through(carried, site, operator).reshape(len(opened), -1, at)
        carried = np.concatenate([_closed(site, passed), np.moveaxis(fresh, 0, -1)], -1)
        at = own.stop
    diagonal = upper.diagonal().copy()
    upper += upper.T
    np.fill_diagonal(upper, diagonal)
    return upper


def overlaps(bra: Sites, stacks: Sequence[Stack]) -> np.ndarray:
    """⟨bra|t_j⟩ for all tangents."""
    lefts, rights = mps.environments(bra, [stack[0] for stack in stacks])
    found = [lefts[-1][0]]
    for site, stack, left, right in zip(bra, pacing.steps(stacks), lefts, rights[1:], strict=False):
        pull = mps.absorb(left.T, site.conj()) @ right
        found.append(stack[1:].reshape(-1, pull.size) @ pull.ravel())
    return np.concatenate(found)


def with_state(stacks: Sequence[Stack], mpo: Sites) -> np.ndarray:
    """⟨x|W|t_j⟩ for all tangents, where W is the Hermitian operator at the MPO's first end."""
    image = mps.apply([*mpo[:-1], mpo[-1][:, :1]], [stack[0] for stack in stacks])
    return overlaps(image, stacks)
