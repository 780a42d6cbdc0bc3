"""Samples of the stage structure and the reproductive value, a pool for each environmental state.

A state has a full pool however rare it is, even if it never occurs. At each step every pool is
refilled from the states that lead to it, by stratified resampling. That keeps its particles sorted
by their recent history, so that runs of states are balanced too. Independent states share one pool.

Sets of matrices that have one chain and the same links move together, on the same random numbers.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from xdemog.numerics.core.graph import depth, period
from xdemog.numerics.core.markov import Chain, by_value
from xdemog.numerics.core.perron import perron
from xdemog.numerics.core.types import Bools, Floats, Ints
from xdemog.numerics.stochastic import GROUPS

_FORWARD, _BACKWARD, _PAIRING, _STARTS = range(4)
_AGREEMENT = 1e-9
_LONGEST, _UNMIXED_BURN_IN = 4096, 1024
_PILOT_SLOTS = 4
_CELLS_A_SET = 2**20
_CELLS_AT_ONCE = 2**17  # about what the processor's cache holds
_FEW_PARTICLES = 1024


def _rng(kind: int, time: int, seed: int) -> np.random.Generator:
    """Random numbers addressed by time, so that sets share them whatever their burn-in."""
    return np.random.default_rng([kind, int(time < 0), abs(time), seed])


def _parents(ladders: bytes, states: int, slots: int, *key: int) -> Ints:
    """The particle that each continues, as ``[pool, (group, slot)]``."""
    rows = np.frombuffer(ladders).reshape(-1, states + 1)
    points = (np.arange(slots) + _rng(*key).random((len(rows), GROUPS, slots))) / slots
    rungs = np.arange(states + 1) * slots
    places = np.array([np.interp(x, y, rungs) for x, y in zip(points, rows, strict=True)])
    state, slot = np.divmod(places.astype(np.intp), slots)
    return ((state * GROUPS + np.c_[:GROUPS]) * slots + slot).reshape(len(rows), -1)


# For few particles the draws are much of the work, and every batch needs the same ones.
_remembered_parents = lru_cache(maxsize=1024)(_parents)


class _Direction:
    """One direction of time. Particles are ``[..., set, pool, stage, (group, slot)]``.

    `sources` is the chance of each state, for each pool. `gauges` weighs the stages of each cohort,
    as ``[set, cohort, stage]``.
    """

    def __init__(self, matrices: Floats, sources: Floats, gauges: Floats, start: Floats) -> None:
        self._matrices, self._gauges, self._cohort = matrices, gauges[:, None], gauges[0].argmax(0)
        ladders = np.cumsum(np.r_[np.zeros((1, sources.shape[1])), sources], axis=0).T
        self._ladders = (ladders / ladders[:, -1:]).tobytes()
        self.entering = self._moved = self._scaled(start)[0]

    def _scaled(self, vectors: Floats) -> tuple[Floats, Floats]:
        sizes = self._gauges @ vectors
        factors = 1 / np.where(sizes > 0, sizes, 1)
        return vectors * (factors if sizes.shape[-2] == 1 else factors[..., self._cohort, :]), sizes

    def leaving(self) -> tuple[Floats, Floats]:
        """What left each state in the last step, and its growth by cohort."""
        return self._scaled(self._moved)

    def step(self, *key: int) -> None:
        """Pass each pool through its state, then refill the pools."""
        (*batch, pools, n, count), states = self.entering.shape, self._matrices.shape[1]
        moved = np.empty((*batch, n, states, count))
        self._moved = np.matmul(self._matrices, self.entering, out=moved.swapaxes(-3, -2))
        draw = _remembered_parents if pools * count <= _FEW_PARTICLES else _parents
        parents = draw(self._ladders, states, count // GROUPS, *key)
        chosen = moved.reshape(*batch, n, -1).take(parents, -1, mode="clip")
        self.entering = self._scaled(chosen.swapaxes(-3, -2))[0]


class Pools:
    """The pools of sets of matrices, ``[set, state, to, from]``, whose stages form one class.

    The cohorts of an imprimitive life cycle never meet and grow alike, so each is scaled by itself.
    """

    def __init__(self, matrices: Floats, chain: Chain, independent: bool, seed: int) -> None:
        self._matrices, self._independent, self._seed = matrices, independent, seed
        pattern, occurs = matrices[0].sum(0) > 0, chain.frequencies > 0
        cycle = int(period(pattern))
        # In step with a periodic environment, cohorts need not grow alike: the burn-in decides.
        if math.gcd(cycle, int(period(chain.transitions[occurs][:, occurs] > 0))) > 1:
            cycle = 1
        self._cohorts = (depth(pattern) % cycle == np.c_[:cycle]).astype(float)
        _, right, left, _ = perron(np.einsum("k,bkij->bij", chain.frequencies + 1e-3, matrices))
        resolved = ((right > 0) & (left > 0)).all(-1, keepdims=True)
        self._right, self._left = (np.where(resolved, x, 1) for x in (right, left))
        # What precedes a state that never occurs is of no account.
        past = np.where(occurs, chain.flows.T, chain.frequencies[:, None])
        self._sources = [x[:, :1] if independent else x for x in (past, chain.transitions)]
        if independent:
            self._sources[0] = self._sources[1]

    def _batches(self, rows: Ints, particles: int) -> Iterator[Ints]:
        _, states, n, _ = self._matrices.shape
        size = max(_CELLS_AT_ONCE // (particles * states * n), 1)
        return (rows[first : first + size] for first in range(0, len(rows), size))

    def _start(self, rows: Ints, slots: int, factors: Floats) -> tuple[_Direction, _Direction]:
        """Both directions of some sets, from the mean matrix's vectors times `factors`."""
        (past, future), matrices = self._sources, self._matrices[rows]
        ones = np.ones((past.shape[1], 1, GROUPS * slots)) * factors
        right, left = self._right[rows, None], self._left[rows, None]
        return (
            _Direction(matrices, past, self._cohorts * left, ones * right[..., None]),
            _Direction(matrices.mT, future, self._cohorts * right, ones * left[..., None]),
        )

    def _step(self, forward: _Direction, backward: _Direction, time: int) -> None:
        forward.step(_FORWARD, time, self._seed)
        backward.step(_BACKWARD, time, self._seed)

    def _worth(self, forward: _Direction, v: Floats, partners: Ints) -> Floats:
        """The mean of log(vᵀu) over each group's pairs, as ``[..., set, group, to, from]``."""
        u = (forward.entering if self._independent else forward.leaving()[0]).take(partners, -1)
        u, v = (x.reshape(*x.shape[:-1], GROUPS, -1) for x in (u, v))
        *batch, states, _, _, slots = v.shape
        sums = np.zeros((*batch, GROUPS, states, u.shape[-4]))
        size = 1 if sums.size * slots > _CELLS_AT_ONCE else GROUPS
        for cohort in self._cohorts[:, :, None, None]:
            own = u * cohort
            for groups in (slice(first, first + size) for first in range(0, GROUPS, size)):
                pairs = v[..., groups, :], own[..., groups, :]
                logs = np.log(np.einsum("...kigs,...pigs->...gkps", *pairs))
                sums[..., groups, :, :] += np.einsum("...s->...", logs)
        return sums / (slots * len(self._cohorts))

    def burn_ins(self) -> tuple[Ints, Bools]:
        """The steps after which two very different starts give the same answers, and if they do."""
        sets, _, n, _ = self._matrices.shape
        count, steps = GROUPS * _PILOT_SLOTS, np.zeros(sets, dtype=np.intp)
        shape = (2, 1, self._sources[0].shape[1], count, n)
        factors = _rng(_STARTS, 0, self._seed).lognormal(0, 2, shape).mT
        for rows in self._batches(np.arange(sets), 2 * count):
            (forward, backward), check = self._start(rows, _PILOT_SLOTS, factors), 2
            for time in range(1, _LONGEST + 1):
                self._step(forward, backward, -_LONGEST - time)
                if time < check:
                    continue
                check += max(time // 4, 1)
                v, growth = backward.leaving()
                measured = self._worth(forward, v, np.arange(count)), np.log(growth)
                # NaN comes of a fatal transition, whose answer does not depend on the start.
                apart = [(abs(x - y) > _AGREEMENT).any((1, 2, 3)) for x, y in measured]
                steps[rows[~np.any(apart, 0) & (steps[rows] == 0)]] = check
                if steps[rows].all():
                    break
        return np.where(steps > 0, steps, _UNMIXED_BURN_IN), steps > 0

    def means(
        self, samples: int, burn_ins: Ints, tick: Callable[[float], None]
    ) -> tuple[Floats, Floats]:
        """log(vᵀu) as ``[set, group, to, from]``, and v's log growth as ``[set, group, state]``.

        `tick` hears how many sets' worth of work has been done.
        """
        sets, states, n, _ = self._matrices.shape
        room = _CELLS_A_SET // (GROUPS * states * n)
        slots = max(min(samples // (GROUPS * 50), room, 1024), _PILOT_SLOTS)
        length = math.ceil(samples / (GROUPS * slots))
        order = np.arange(GROUPS * slots).reshape(GROUPS, slots)
        worth = np.zeros((sets, GROUPS, states, self._sources[0].shape[1]))
        growth = np.zeros((sets, states, GROUPS))
        for alike, burn_in in by_value(burn_ins):
            for rows in self._batches(alike, order.size):
                forward, backward = self._start(rows, slots, np.ones(()))
                for time in range(-burn_in, length):
                    self._step(forward, backward, time)
                    tick(float(len(rows) / (burn_in + length)))
                    if time >= 0:
                        partners = _rng(_PAIRING, time, self._seed).permuted(order, axis=1).ravel()
                        v, sizes = backward.leaving()
                        worth[rows] += self._worth(forward, v, partners)
                        logs = np.log(sizes).sum(-2).reshape(-1, states, GROUPS, slots)
                        growth[rows] += logs @ np.ones(slots)
        return worth / length, growth.mT / (length * slots * len(self._cohorts))
