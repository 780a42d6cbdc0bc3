"""Where the chains start, and how long they take to forget it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xdemog.numerics.core.markov import Chain
from xdemog.numerics.core.perron import perron
from xdemog.numerics.core.types import Bools, Floats, Ints

_PATHS, _PATHS_POOLED = 32, 8
_AGREEMENT = 0.01
_LONGEST = 8192
_TRACE = 1e-200
_CELLS_AT_ONCE = 2**16
_MOST_STAGES_APART, _POOLS = 48, 4
_STREAM = 6  # after those of the stratified draws
UNMIXED_BURN_IN = 1024


class Starts(NamedTuple):
    """For each set, where u and v start, and the weights that normalise v and u.

    The norms' weights are the mean matrix's Perron vectors, strictly positive on the class of
    stages that sets the growth rate and zero elsewhere. They carry the stages' units, so nothing
    needs rescaling however many decades the entries span.
    """

    right: Floats
    left: Floats
    right_norm: Floats
    left_norm: Floats

    def rows(self, rows: Ints | slice) -> "Starts":
        return Starts(*(vectors[rows] for vectors in self))

    def reversed(self) -> "Starts":
        """With u and v exchanged, as they are when time runs backward."""
        return Starts(self.left, self.right, self.left_norm, self.right_norm)


def find_starts(matrices: Floats, chain: Chain, core: Bools) -> Starts:
    """Start u on the `core` and the stages it leads to, and v on those that lead to it."""
    mean = np.einsum("k,bkij->bij", chain.frequencies, matrices)
    root, right, left, _ = perron(mean * (core[:, :, None] & core[:, None, :]))
    # Parts linked too weakly to resolve have no Perron vectors; any positive norm is valid.
    resolved = ((right > 0) & (left > 0) == core).all(-1, keepdims=True)
    right = np.where(resolved, right, core / core.sum(-1, keepdims=True))
    left = np.where(resolved, left, core)
    u, v = right, left
    for _ in range((~core).sum(-1).max()):
        u = np.where(u > 0, u, np.einsum("bij,bj->bi", mean, u) / root[:, None])
        v = np.where(v > 0, v, np.einsum("bij,bi->bj", mean, v) / root[:, None])
    return Starts(u, v, right, left)


def measure_burn_in(
    matrices: Floats, starts: Starts, chain: Chain, error: float, seed: int
) -> Ints:
    """The steps after which a start's trace is below `error`; 0 where starts never agree.

    Every start is run through the same states at once, as a product of matrices. The spread left
    shrinks by a factor with each further stretch of that length, so the time to a loose agreement
    gives the time to a tight one, and covers paths slower than those that were tried. In a
    large model the starting stages are pooled, since the full product would cost n³ a step.
    """
    n = matrices.shape[-1]
    size = max(_CELLS_AT_ONCE // (_PATHS * n**2), 1)
    times = np.empty(len(matrices), dtype=np.intp)
    for part in (slice(start, start + size) for start in range(0, len(matrices), size)):
        own = starts.rows(part)
        times[part] = _time_to_agree(matrices[part], own, chain, seed)
        if n > _MOST_STAGES_APART:
            back = _time_to_agree(matrices[part].mT, own.reversed(), chain.reversed(), seed)
            times[part] = np.maximum(times[part], back) * (times[part] * back > 0)
    return np.ceil(times * np.log(error) / np.log(_AGREEMENT)).astype(np.intp)


def _time_to_agree(matrices: Floats, starts: Starts, chain: Chain, seed: int) -> Ints:
    """In both directions at once; or forward only, where the starting stages are pooled."""
    rng = np.random.default_rng([_STREAM, seed])
    sets, _, n, _ = matrices.shape
    pooled = n > _MOST_STAGES_APART
    paths = _PATHS_POOLED if pooled else _PATHS
    times, rows = np.zeros(sets, dtype=np.intp), np.arange(sets)
    spread: Floats = np.full((sets, paths), np.inf)
    product = starts.right[:, None, :, None] * _pools(n, rng) if pooled else np.eye(n)
    right = np.ones((sets, _POOLS)) if pooled else starts.right_norm
    weights = (starts.left_norm[:, :, None] * right[:, None, :]).reshape(sets, -1, 1)
    check = 2
    for time, state in zip(range(1, _LONGEST + 1), _paths(chain, paths, rng), strict=False):
        product = _by_state(matrices, state, product) if pooled else matrices[:, state] @ product
        product *= 1 / (product.reshape(len(rows), paths, -1) @ weights)[..., None]
        # Underflow would pass for a stage that has emptied, and so has nothing to remember.
        np.maximum(product, np.sign(product) * _TRACE, out=product)
        if time < check:
            continue
        check += max(time // 4, 1)
        if pooled:
            # Pooling hides some of the spread.
            gap = 2 * _spread(product, np.ones((len(rows), _POOLS)), starts.left_norm)
        else:
            forward = _spread(product, starts.right, starts.left_norm)
            gap = np.maximum(forward, _spread(product.mT, starts.left, starts.right_norm))
        # Starts that have met never part again.
        spread = np.fmin(spread, gap)
        agreed = spread.mean(-1) < _AGREEMENT
        if agreed.any():
            times[rows[agreed]] = time
            left = np.flatnonzero(~agreed)
            if not len(left):
                break
            rows, matrices, starts = rows[left], matrices[left], starts.rows(left)
            product, spread, weights = product[left], spread[left], weights[left]
    return times


def _paths(chain: Chain, paths: int, rng: np.random.Generator) -> Iterator[Ints]:
    """The state of each path at each step."""
    count, ladders = len(chain.frequencies), np.cumsum(chain.transitions, axis=0)[:-1]
    # Half the paths start in the rarest states in turn, so that one that lasts is tried too.
    state = rng.choice(count, paths, p=chain.frequencies)
    state[::2] = np.resize(np.argsort(chain.frequencies + 1e-9 * rng.random(count)), paths // 2)
    yield state
    while chain.independent:
        yield from np.searchsorted(ladders[:, 0], rng.random((64, paths)), side="right")
    while True:
        yield (state := (ladders[:, state] <= rng.random(paths)).sum(axis=0))


def _pools(n: int, rng: np.random.Generator) -> Bools:
    """Which pool each stage starts in, as ``[path, stage, pool]``.

    Pools of neighbours show a slow drift along the stages, and random pools show cohorts.
    """
    order = (np.arange(n) + rng.integers(n, size=(_PATHS_POOLED, 1))) % n
    order[::2] = rng.permuted(order[::2], axis=1)
    return (order * _POOLS // n)[..., None] == np.arange(_POOLS)


def _by_state(matrices: Floats, state: Ints, columns: Floats) -> Floats:
    """``matrices[:, state] @ columns``, without copying the matrices."""
    return np.stack([matrices[:, k] @ columns[:, path] for path, k in enumerate(state)], axis=1)


def _spread(product: Floats, start: Floats, norm: Floats) -> Floats:
    """How much the stages still differ in the mix of starting stages that they descend from.

    Every stage counts, however far it has dwindled: a seed bank can be all that survives a flood.
    """
    # With the paths last, each operation runs along many numbers, however few the stages.
    descent, start = np.moveaxis(product, 1, -1).copy(), start[:, None, :, None]
    if not start.all():
        descent = np.where(start > 0, descent, 0)
    descent *= start
    size = np.einsum("bijp->bip", descent)
    descent -= size[:, :, None] * np.einsum("bi,bijp->bjp", norm, descent)[:, None]
    gap = np.einsum("bijp->bip", np.abs(descent, out=descent))
    return np.where(size == 0, 0, gap / size).max(1)
