"""The risk of quasi-extinction in a varying environment, by stratified splitting.

A weighted sample stands for the populations that have not yet fallen below the threshold. A step:

1. Each member branches into every state, with that state's chance. The weight of the branches that
   fall below the threshold is the step's hazard (Rao–Blackwellisation).
2. The other branches are sorted by their prospects, and their weight is cut into strata that are
   ever thinner toward both ends. One branch is drawn from each stratum, and takes its weight.

Whatever the order and the strata, a branch's expected weight is unchanged, so the estimate is
unbiased. The order takes out most of the noise, and the thin strata keep members in the unlucky
tail from which a rare extinction comes. Groups that share no member give the standard error.
"""

import functools

import numpy as np

from xdemog.numerics.core.markov import is_independent
from xdemog.numerics.core.types import Floats, Ints
from xdemog.numerics.projection.population import (
    RESCALE_EVERY,
    Population,
    Report,
    capped,
    multiply,
    rescale,
    unscaled,
)

GROUPS = 16
DEEPEST = 9  # the thinnest strata resolve a chance of about 10^-DEEPEST

_BRANCHES = 4  # runs for each member, unless there are fewer states
_FEWEST_STRATA = 24
_UNLUCKY, _LUCKY = 0.68, 0.05  # the shares of the strata that are spent on the two tails
_FARTHEST = 30  # steps ahead, past which the prospects are taken to have settled
_MEMORY = 0.15  # the weight of the total one step sooner, against that of the total at the horizon


def split(
    population: Population, threshold: float, horizon: int, runs: int, seed: int, tell: Report
) -> Floats:
    """Each group's estimate of the risk by the times 1 to `horizon`, ``[time, group]``."""
    rng = np.random.default_rng(seed)
    sample, outlooks = _Sample(population, runs), _outlooks(population, min(horizon, _FARTHEST))
    counts = population.counted @ population.matrices
    hazards = np.zeros((horizon, GROUPS))
    highest = 10.0**-DEEPEST
    for time in range(horizon):
        weights, totals = sample.branch_weights(), sample.of_branches(counts)
        below = unscaled(totals, sample.exponents) < threshold
        if population.ceiling < threshold:
            below[:] = True
        if below.any():
            lost = weights * below
            weights -= lost
            gone, left = lost.sum((1, 2)), weights.sum((1, 2))
            np.divide(gone, gone + left, out=hazards[time], where=gone > 0)
            highest = max(highest, hazards[time].sum() / GROUPS)
            if not left.any():
                break
        if time < horizon - 1:
            prospects = sample.of_branches(outlooks[min(horizon - time, len(outlooks)) - 2])
            # A tail that is thinner than a hazard already met has nothing more to tell.
            sample.resample(weights, prospects, totals, round(-np.log10(highest)), rng)
            if time % RESCALE_EVERY == 0:
                sample.rescale()
        tell(time / horizon)
    with np.errstate(divide="ignore"):
        return 0 - np.expm1(np.log1p(-hazards).cumsum(0))


class _Sample:
    """Each group's members and their weights, which sum to 1.

    Branches are ``[group, state, member]``. They are sorted in rows: all of a group's in one row if
    years are independent, and otherwise a row for each state, since the future then depends on it.
    """

    def __init__(self, population: Population, runs: int) -> None:
        self._population, states = population, len(population.first)
        rows = 1 if is_independent(population.transitions) else states
        self._strata = max(-(-runs // (GROUPS * rows * min(states, _BRANCHES))), _FEWEST_STRATA)
        members = rows * self._strata
        self._numbers = np.tile(population.initial, (GROUPS * members, 1))
        self.exponents = np.zeros((GROUPS, 1, members), dtype=np.intp)
        self.rescale()
        self._weights = np.full((GROUPS, 1, members), 1 / members)
        self._chances = population.first[:, None]
        self._following = population.transitions[:, :rows].repeat(self._strata, axis=1)
        group, self._states, member = np.indices((GROUPS, states, members)).reshape(3, -1)
        self._parents = group * members + member
        self._places = np.arange(len(member)).reshape(GROUPS * rows, -1)
        self._steps = np.arange(1.0, len(member) + 1)

    def branch_weights(self) -> Floats:
        return self._weights * self._chances

    def of_branches(self, values: Floats) -> Floats:
        """Each member's sum of ``values[state, stage]``, on the scale of `exponents`."""
        return values @ self._numbers.reshape(GROUPS, -1, values.shape[-1]).mT

    def rescale(self) -> None:
        self._numbers, exponents = rescale(self._numbers, self.exponents.ravel())
        self.exponents = exponents.reshape(self.exponents.shape)

    def resample(
        self,
        weights: Floats,
        prospects: Floats,
        totals: Floats,
        depth: int,
        rng: np.random.Generator,
    ) -> None:
        """Make one branch of each stratum a member."""
        order = self._sorted(prospects, totals)
        reached = weights.take(order).cumsum()
        ends = reached.reshape(order.shape)[:, -1:]
        starts = np.concatenate([[[0]], ends[:-1]])
        edges, shares = _strata(self._strata, len(order), depth)
        draws = rng.random(shares.shape)
        draws[:, 1::2] = 1 - draws[:, :-1:2]  # antithetic pairs
        points = starts + (ends - starts) * (edges + shares * draws)
        # This is searchsorted, but twice as fast on points that are in order.
        found = np.interp(points, reached, self._steps, left=0).astype(np.intp)
        chosen = order.take(np.minimum(found, self._places[:, -1:]).ravel())
        parents, population = self._parents.take(chosen), self._population
        numbers = multiply(population.matrices, self._states.take(chosen), self._numbers, parents)
        self._numbers, exponents = capped(population, numbers, self.exponents.take(parents))
        self.exponents = exponents.reshape(self.exponents.shape)
        masses = (ends - starts).reshape(GROUPS, -1)
        masses /= np.maximum(masses.sum(1, keepdims=True), 1e-300)
        self._weights = (shares * masses.reshape(-1, 1)).reshape(self._weights.shape)
        self._chances = self._following

    def _sorted(self, prospects: Floats, totals: Floats) -> Ints:
        """The branches' flat places, from the worst prospects to the best in each row."""
        ceiling = self._population.ceiling
        if ceiling < np.inf:
            prospects /= np.maximum(totals / ceiling, 1)
        if np.count_nonzero(self.exponents):
            prospects = np.log2(np.maximum(prospects, 1e-300)) + self.exponents
            prospects -= prospects.min() - 1
        # Positive floats sort as their bits do. With the place in the last bits, a sort does the
        # work of an argsort in half the time.
        keys = prospects.reshape(self._places.shape).view(np.int64)
        mask = (1 << self._places.size.bit_length()) - 1
        keys &= ~mask
        keys |= self._places
        keys.sort()
        keys &= mask
        return keys


def _outlooks(population: Population, farthest: int) -> list[Floats]:
    """What an individual that is about to meet each state adds to the total 2, 3, … steps on."""
    ahead = population.counted @ population.matrices
    blend, outlooks = np.zeros_like(ahead), []
    for _ in range(max(farthest, 2)):
        ahead = np.vecmat(population.transitions.T @ ahead, population.matrices)
        ahead /= max(ahead.max(), 1e-300)
        blend = _MEMORY * blend + ahead
        outlooks.append(blend)
    return outlooks


@functools.lru_cache(maxsize=2 * DEEPEST)
def _strata(count: int, rows: int, depth: int) -> tuple[Floats, Floats]:
    """Where each stratum starts in its row's weight, and its share, ``[row, stratum]``.

    Most are of one width. The others are spread over the decades of the tails, down to about
    10^-depth. The rows are staggered, lest all miss a small branch in the same way.
    """
    share = 1 / (1 + np.logspace(depth + 1, -5, 1000))
    unlucky, lucky = np.log(share / share[0]) ** 2, -np.log1p(-share)
    unlucky *= _UNLUCKY * min(depth / 5, 1) / unlucky[-1]
    lucky *= _LUCKY / lucky[-1]
    rank = (1 - unlucky[-1] - _LUCKY) * share + unlucky + lucky
    stagger = (np.arange(rows)[:, None] * 0.6180339887498949) % 1 - 0.5
    edges = np.interp((np.arange(count + 1) + stagger) / count, rank, share)
    edges[:, 0], edges[:, -1] = 0, 1
    return edges[:, :-1].copy(), np.diff(edges)
