"""The derivatives of log λs in the probabilities of the environment's transitions.

Steinsaltz, Tuljapurkar and Horvitz (2011) show that ∂ log λs / ∂P[i, j] = π[j] Q[i, j], up to a
constant for each column. Q is what a step from state j to state i is worth to the logarithm of the
population in the far future. It has two parts:

- log(vᵀu), where u is the structure that leaves state j, and v the reproductive value of entering
  state i, scaled to a fixed size. Given the two states, u and v are independent.
- The logarithms of the sizes that were scaled away, summed over the future. Their mean in each
  state is all that matters, so the sum is the solution of the chain's Poisson equation.

No two paths need be followed until they meet, and a transition that never occurs has an answer too.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdemog.numerics.core.distinct import kinds
from xdemog.numerics.core.graph import reachable, same_class
from xdemog.numerics.core.markov import Chain, by_chain, by_value, frequencies_among, is_independent
from xdemog.numerics.core.types import Bools, Floats, Ints, Status
from xdemog.numerics.drivers.pools import Pools
from xdemog.numerics.stochastic import GROUPS, leading_class, simulate

_STATES_IN_FULL = 8  # with more, the states share the steps
_FEW = 5


def regime_sensitivity(
    matrices: Floats,
    transitions: Floats,
    steps: Ints,
    *,
    independent: bool,
    seed: int,
    report: Callable[[float], None] = lambda fraction: None,
) -> tuple[NDArray[Any], ...]:
    """Each group's log λs, the status, and the sensitivities as ``[..., group, to, from]``.

    With `independent` they are in the states' frequencies, as ``[..., group, state]``.
    """
    log_growth, status = simulate(matrices, transitions, steps, seed=seed, derivatives=False)
    batch, count = status.shape, transitions.shape[-1]
    matrices = np.broadcast_to(matrices, batch + matrices.shape[-3:])
    transitions = np.broadcast_to(transitions, (*batch, count, count))
    steps = np.broadcast_to(steps, batch)
    slopes = np.full((*batch, GROUPS, count, 1 if independent else count), np.nan)
    # Sets that lack different years have the same chain among the rest, and so run together.
    alike: dict[tuple[bytes, int], list[tuple[Any, Ints, Chain]]] = {}
    for at in np.ndindex(batch):
        if steps[at] and status[at] in (Status.OK, Status.UNMIXED):
            known, chain = _known(~np.isnan(matrices[at][:, 0, 0]), transitions[at])
            key = (chain.transitions.tobytes() + chain.frequencies.tobytes(), int(steps[at]))
            alike.setdefault(key, []).append((at, known, chain))
    done, total = 0.0, sum(map(len, alike.values()))

    def tick(sets: float) -> None:
        nonlocal done
        done += sets
        report(done / total)

    for (_, length), members in alike.items():
        sets, chain = np.array([matrices[at][known] for at, known, _ in members]), members[0][2]
        with np.errstate(all="ignore"):
            found = _in_one_chain(sets, chain, length, independent, seed, tick)
        for (at, known, _), own, code in zip(members, *found, strict=True):
            status[at] = status[at] or code
            if independent:
                slopes[at][:, known] = own
            elif code in (Status.OK, Status.UNMIXED):
                slopes[at][:, known[:, None], known] = own * chain.frequencies
                slopes[at][:, :, np.setdiff1d(range(count), known[chain.frequencies > 0])] = 0
    return log_growth, status, slopes[..., 0] if independent else slopes


def _known(seen: Bools, transitions: Floats) -> tuple[Ints, Chain]:
    """The states that cannot lead to one with no matrix, and so have a value; and their chain."""
    frequencies = frequencies_among(seen, transitions)
    if is_independent(transitions):
        transitions = np.tile(frequencies[:, None], len(seen))
    known = np.flatnonzero(~reachable(transitions > 0)[~seen].any(0))
    return known, Chain(transitions[np.ix_(known, known)], frequencies[known])


def _in_one_chain(
    matrices: Floats,
    chain: Chain,
    steps: int,
    independent: bool,
    seed: int,
    tick: Callable[[float], None],
) -> tuple[Floats, Ints]:
    """The worth of each transition against the rest, as ``[set, group, to, from]``; the status."""
    sets, states, _, _ = matrices.shape
    found = np.full((sets, GROUPS, states, 1 if independent else states), np.nan)
    samples = math.ceil(steps * min(_STATES_IN_FULL / states, 1))
    poisson = np.eye(states) - chain.transitions + chain.frequencies[:, None]
    cores, status = _leading_class(matrices, chain.transitions, steps, seed)
    sound = np.flatnonzero(status == Status.OK)
    # States that never occur may link further stages to those that set the growth rate.
    links = matrices[sound].sum(1) > 0
    members = same_class(links)[np.arange(len(sound)), cores[sound].argmax(-1)]
    for which, _ in by_value(kinds(links & members[:, :, None] & members[:, None, :], 2)):
        rows, stages = sound[which], np.flatnonzero(members[which[0]])
        pools = Pools(matrices[rows][..., stages[:, None], stages], chain, independent, seed)
        burn_ins, mixed = pools.burn_ins()
        status[rows[~mixed]] = Status.UNMIXED
        for row, worth, growth in zip(rows, *pools.means(samples, burn_ins, tick), strict=True):
            growth[~np.isfinite(growth)] = 0  # only where entering the state is fatal
            worth += np.linalg.solve(poisson.T, growth.T).T[:, :, None]
            worth[:, _fatal(matrices[row, None], chain, independent, seed)] = -np.inf
            found[row] = _against_the_rest(worth, chain.transitions[:, : worth.shape[-1]])
            found[row] += _doubt(worth, chain, samples)
    return found, status


def _leading_class(
    matrices: Floats, transitions: Floats, steps: int, seed: int
) -> tuple[Bools, Ints]:
    ((_, states, chain),) = by_chain(matrices[0], transitions, ())
    assert chain is not None
    if len(states) == 1:  # The engine draws among two or more.
        states, chain = states.repeat(2), Chain(np.full((2, 2), 0.5), np.full(2, 0.5))
    core, _, status = leading_class(matrices[:, states], chain, steps, seed)
    return core, status


def _fatal(matrices: Floats, chain: Chain, independent: bool, seed: int) -> Bools:
    """The transitions that never occur, and would make extinction certain if they did.

    They are found from the pattern of zeros, since a simulation could miss the fatal run.
    """

    def doomed(added: Bools) -> bool:
        opened = chain.transitions + added
        (status,) = _leading_class(matrices, opened / opened.sum(0), 1, seed)[1]
        return bool(status == Status.EXTINCT)

    absent = (chain.transitions == 0) & (chain.frequencies > 0)
    absent = absent.any(1, keepdims=True) if independent else absent
    fatal = np.zeros_like(absent)
    if absent.any() and doomed(absent):
        for i, j in np.argwhere(absent):
            one = np.zeros_like(absent)
            one[i, j] = True
            fatal[i, j] = doomed(one)
    return fatal


def _doubt(worth: Floats, chain: Chain, samples: int) -> Floats:
    """Offsets that sum to 0, and widen the groups' spread by what they may all have missed.

    That is the aftermath of transitions so rare that only a few were expected among the samples.
    """
    chances = np.c_[chain.transitions, chain.flows.T / chain.frequencies]
    rare = np.where(chances * samples < _FEW, chances, 0).sum(0).max()
    size = min(rare, 1 / samples) * max(np.ptp(worth[np.isfinite(worth)]), 1)
    return np.resize([size, -size], (GROUPS, 1, 1)) * math.sqrt(GROUPS - 1)


def _against_the_rest(worth: Floats, probabilities: Floats) -> Floats:
    """Each entry's worth less the mean of the rest of its column, weighted by their probabilities.

    It is NaN where the rest are all 0, unless there is only one other to take up the change.
    """
    others = 1 - np.eye(len(probabilities))
    if len(probabilities) == 2:
        return worth - worth[:, ::-1]
    weighted = np.where(probabilities > 0, worth, 0) * probabilities
    return worth - (others @ weighted) / (others @ probabilities)
