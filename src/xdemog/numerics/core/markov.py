"""Chains of environmental states. Transitions are ``[..., to, from]``; columns sum to 1."""

from bisect import bisect
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from xdemog.numerics.core.distinct import kinds
from xdemog.numerics.core.graph import reachable
from xdemog.numerics.core.perron import perron, spectrum
from xdemog.numerics.core.types import Bools, Floats, Ints


class Chain(NamedTuple):
    """An irreducible chain and its stationary frequencies, all of them positive."""

    transitions: Floats
    frequencies: Floats

    @property
    def independent(self) -> bool:
        return bool(is_independent(self.transitions))

    @property
    def deterministic(self) -> bool:
        """Whether it is one state, or a fixed rotation."""
        return np.count_nonzero(self.transitions) == len(self.frequencies)

    @property
    def flows(self) -> Floats:
        """The frequency of each pair of successive states, ``[next, previous]``."""
        return self.transitions * self.frequencies

    def reversed(self) -> "Chain":
        """The same chain with time running backward."""
        if self.independent:
            return self
        return Chain(self.flows.T / self.frequencies, self.frequencies)


def is_independent(transitions: Floats) -> Bools:
    """Whether the next state ignores the present one."""
    first = transitions[..., :1]
    return np.asarray((np.abs(transitions - first) <= 1e-14 * first).all(axis=(-2, -1)))


def stationary(transitions: Floats) -> Floats:
    """Long-run frequencies, by the state reduction of Grassmann, Taksar and Heyman.

    It never subtracts, so rare states and nearly closed classes keep their relative accuracy.
    """
    batch, count = transitions.shape[:-2], transitions.shape[-1]
    frequencies = np.zeros((*batch, count))
    for index in np.ndindex(batch):
        chain = transitions[index]
        if is_independent(chain):
            frequencies[index] = chain[:, 0]
            continue
        kept = closed_classes(chain)[0]
        chain = chain[np.ix_(kept, kept)]
        for k in range(len(kept) - 1, 0, -1):
            chain[k, :k] /= chain[:k, k].sum()
            chain[:k, :k] += np.outer(chain[:k, k], chain[k, :k])
        weight = np.ones(len(kept))
        for k in range(1, len(kept)):
            weight[k] = chain[k, :k] @ weight[:k]
        frequencies[index][kept] = weight / weight.sum()
    return frequencies


def closed_classes(transitions: Floats) -> list[Ints]:
    """The sets of states that one chain, once inside, never leaves."""
    reach = reachable(transitions > 0)
    closed = (reach <= reach.T).all(axis=0)
    firsts = np.unique(reach.argmax(axis=0)[closed])
    return [np.flatnonzero(reach[:, first]) for first in firsts]


def serial_correlation(transitions: Floats) -> Floats:
    """ρ: the modulus of the second largest eigenvalue."""
    if transitions.shape[-1] == 1:
        return np.zeros(transitions.shape[:-2])
    second = np.sort(np.abs(spectrum(transitions)), axis=-1)[..., -2]
    return np.where(is_independent(transitions), 0, np.minimum(second, 1))


def frequencies_among(observed: Bools, transitions: Floats) -> Floats:
    """The weight of each state, given which have a matrix. NaN where there is no answer.

    Independent draws pass over an unobserved state. A chain with memory cannot.
    """
    frequencies = stationary(transitions)
    kept = frequencies * observed
    total = kept.sum(-1, keepdims=True)
    usable = is_independent(transitions) | (kept == frequencies).all(-1)
    return kept / np.where(usable[..., None] & (total > 0), total, np.nan)


def weighted_mean(values: Floats, frequencies: Floats) -> Floats:
    """The mean along the last axis. What a state holds that never occurs does not matter."""
    total = np.zeros(np.broadcast_shapes(values.shape, frequencies.shape)[:-1])
    with np.errstate(invalid="ignore"):
        for k in range(values.shape[-1]):
            weight = frequencies[..., k]
            np.add(total, values[..., k] * weight, out=total, where=weight != 0)
    return total


def by_chain(
    matrices: Floats, transitions: Floats, batch: tuple[int, ...]
) -> Iterator[tuple[Ints, Ints, Chain | None]]:
    """Split a batch of matrix sets by the chain that drives them, given the states they have.

    Yields the sets' flat positions, the states that occur, and the chain among those states. Where
    there is no such chain it is None, and the states are those observed.
    """
    count = transitions.shape[-1]
    chains = transitions.reshape(-1, count, count)
    number = kinds(transitions, 2)
    chains = chains[np.unique(number, return_index=True)[1]]
    number = np.broadcast_to(number, batch)
    seen = np.broadcast_to(~np.isnan(matrices[..., 0, 0]), (*batch, count))
    for rows, key in by_value(np.c_[number.ravel(), seen.reshape(-1, count)]):
        chain, observed = chains[key[0]], key[1:] > 0
        frequencies = frequencies_among(observed, chain)
        states = np.flatnonzero(frequencies > 0)
        weights = frequencies[states]
        if not len(states):
            yield rows, np.flatnonzero(observed), None
        elif is_independent(chain):
            yield rows, states, Chain(np.tile(weights[:, None], len(states)), weights)
        else:
            yield rows, states, Chain(chain[np.ix_(states, states)], weights)


def by_value(keys: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The positions of each distinct row of `keys`, and that row."""
    if len(keys) and (keys == keys[0]).all():
        yield np.arange(len(keys)), keys[0]
        return
    distinct, which = np.unique(keys, axis=0, return_inverse=True)
    for i, key in enumerate(distinct):
        yield np.flatnonzero(which == i), key


def walk(chain: Chain, start: int, length: int, rng: np.random.Generator) -> Ints:
    """The `length` states that follow `start`."""
    ladders = np.cumsum(chain.transitions, axis=0)[:-1].T.tolist()
    path = accumulate(
        rng.random(length).tolist(), lambda at, draw: bisect(ladders[at], draw), initial=start
    )
    return np.fromiter(path, dtype=np.intp, count=length + 1)[1:]


def megamatrix(matrices: Floats, transitions: Floats) -> Floats:
    """M[(α, i), (β, j)] = c[α, β] A[β, i, j] (Tuljapurkar et al. 2003, eq. 4)."""
    blocks = np.einsum("...ab,...bij->...aibj", transitions, matrices)
    size = matrices.shape[-3] * matrices.shape[-1]
    return blocks.reshape(*blocks.shape[:-4], size, size)


def rotation(matrices: Floats, chain: Chain) -> tuple[Floats, Floats, Ints]:
    """Exact log λs, its kernel and the status in a deterministic chain, from one whole turn."""
    count = len(chain.frequencies)
    following = chain.transitions.argmax(axis=0)
    order = list(accumulate(range(count - 1), lambda at, _: following[at], initial=0))
    product, log_scale = matrices[:, 0], np.zeros(len(matrices))
    for state in order[1:]:
        size = product.sum(axis=(1, 2))
        size[size == 0] = 1
        product, log_scale = (
            matrices[:, state] @ (product / size[:, None, None]),
            log_scale + np.log(size),
        )
    root, right, left, status = perron(product)
    u, v = np.empty((2, *matrices.shape[:-1]))
    for ahead, behind in zip(order, order[::-1], strict=True):
        u[:, ahead], v[:, behind] = (x / x.sum(-1, keepdims=True) for x in (right, left))
        right = np.einsum("bij,bj->bi", matrices[:, ahead], u[:, ahead])
        left = np.einsum("bij,bi->bj", matrices[:, behind], v[:, behind])
    pairs = v[..., :, None] * u[..., None, :]
    kernel = pairs / (count * (pairs * matrices).sum(axis=(2, 3), keepdims=True))
    return (np.log(root) + log_scale) / count, kernel, status
