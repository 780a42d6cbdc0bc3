"""One population and the years that it faces, and the loop over a batch of them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xdemog.numerics.core.graph import reachable
from xdemog.numerics.core.markov import frequencies_among, is_independent
from xdemog.numerics.core.types import Floats, Ints, Status

Report = Callable[[float], None]
NO_START = -1

_BITS = 300  # numbers are held within 2^±300, and a power of 2 beside them holds the rest
RESCALE_EVERY = 4  # steps
_ROWS_AT_ONCE = 4096  # few enough to stay in the cache
_FEW_PRODUCTS, _FEW_STAGES = 2**16, 8


class Population(NamedTuple):
    """The states that can occur, ``[state, to, from]``, and where the population starts.

    `survival` is None unless whole individuals are followed. `first` is the distribution of the
    first step's state. `counted` weighs the stages in the total, which `ceiling` caps.
    """

    matrices: Floats
    survival: Floats | None
    transitions: Floats
    first: Floats
    initial: Floats
    counted: Floats
    ceiling: float

    @property
    def deterministic(self) -> bool:
        """Whether every run would be the same."""
        links = np.count_nonzero(self.first) + np.count_nonzero(self.transitions)
        return self.survival is None and links == 1 + len(self.first)

    def among(self, stages: Ints) -> "Population":
        """The population without the other stages."""
        block = (slice(None), stages[:, None], stages)
        return self._replace(
            matrices=self.matrices[block],
            survival=None if self.survival is None else self.survival[block],
            initial=self.initial[stages],
            counted=self.counted[stages],
        )


class Batch:
    """The populations of arrays that broadcast. Each is simulated alone, from the same seed.

    `survival` is read only if `demographic`. `start` is the position of the first state, or
    `NO_START`.
    """

    def __init__(
        self,
        matrices: Floats,
        survival: Floats,
        transitions: Floats,
        start: Ints,
        initial: Floats,
        counted: Floats,
        ceiling: Floats,
        *,
        demographic: bool,
        also: tuple[int, ...] = (),
    ) -> None:
        arrays = (matrices, survival, transitions, start, initial, counted, ceiling)
        cuts = [np.ndim(x) - core for x, core in zip(arrays, (3, 3, 2, 0, 1, 1, 0), strict=True)]
        pairs = [(np.asarray(x), cut) for x, cut in zip(arrays, cuts, strict=True)]
        self.shape = np.broadcast_shapes(also, *(x.shape[:cut] for x, cut in pairs))
        self.status = np.full(self.shape, int(Status.OK))
        self._arrays = [np.broadcast_to(x, self.shape + x.shape[cut:]) for x, cut in pairs]
        self._demographic = demographic

    def blank(self, *core: int) -> Floats:
        """An array for one result of every population."""
        return np.full((*self.shape, *core), np.nan)

    def each(self, report: Report | None) -> Iterator[tuple[tuple[int, ...], Population, Report]]:
        """Each population that has an answer, its place, and what to tell of its progress."""
        for number, index in enumerate(np.ndindex(self.shape)):

            def tell(fraction: float, done: int = number) -> None:
                if report is not None:
                    report((done + fraction) / self.status.size)

            found = self._population(*(array[index] for array in self._arrays))
            if isinstance(found, Status):
                self.status[index] = found
            else:
                yield index, found, tell

    def _population(self, *arrays: Floats) -> Population | Status:
        matrices, survival, transitions, start, initial, counted, ceiling = arrays
        seen = ~np.isnan(matrices[:, 0, 0])
        if not seen.any() or np.isnan(initial).any():
            return Status.UNOBSERVED
        first = frequencies_among(seen, transitions)
        if np.isnan(first).any():
            return Status.STATE_UNOBSERVED
        if is_independent(transitions):
            transitions = np.tile(first[:, None], len(first))
        if start != NO_START:
            first = (np.arange(len(first)) == start).astype(float)
        states = np.flatnonzero(reachable(transitions > 0) @ (first > 0))
        if not seen[states].all():
            return Status.STATE_UNOBSERVED
        return Population(
            np.ascontiguousarray(matrices[states]),
            np.ascontiguousarray(survival[states]) if self._demographic else None,
            transitions[np.ix_(states, states)],
            first[states],
            initial.copy(),
            counted.copy(),
            float(ceiling),
        )


def multiply(matrices: Floats, states: Ints, numbers: Floats, rows: Ints | None = None) -> Floats:
    """``matrices[states[i]] @ numbers[rows[i]]`` for each i. By default the rows are in order."""
    rows = np.arange(len(states)) if rows is None else rows
    count, n, _ = matrices.shape
    if len(states) * count * n <= _FEW_PRODUCTS and n <= _FEW_STAGES:
        # Taking each row through every state is then quicker than sorting the rows by state.
        every = numbers.take(rows, axis=0) @ matrices.reshape(-1, n).T
        return every.reshape(-1, n).take(np.arange(len(states)) * count + states, axis=0)
    products, transposed = np.empty((len(states), numbers.shape[1])), matrices.mT.copy()
    for first in range(0, len(states), _ROWS_AT_ONCE):
        block = slice(first, first + _ROWS_AT_ONCE)
        order = states[block].astype(np.min_scalar_type(len(matrices))).argsort(kind="stable")
        by_state, begin = numbers.take(rows[block].take(order), axis=0), 0
        after, back = np.empty_like(by_state), np.empty_like(order)
        for state, end in enumerate(np.bincount(states[block]).cumsum().tolist()):
            np.matmul(by_state[begin:end], transposed[state], out=after[begin:end])
            begin = end
        back[order] = np.arange(len(order))
        after.take(back, axis=0, out=products[block], mode="clip")
    return products


def rescale(numbers: Floats, exponents: Ints) -> tuple[Floats, Ints]:
    """Keep each row of ``numbers × 2^exponents`` far from overflow and underflow.

    Powers of 2 round nothing, and the exponent is 0 for a population of any earthly size.
    """
    sizes = numbers @ np.ones(numbers.shape[1])
    if (
        not np.count_nonzero(exponents)
        and 2.0**-_BITS < sizes.min(initial=1) <= sizes.max(initial=1) < 2.0**_BITS
    ):
        return numbers, exponents
    whole = np.where(sizes > 0, exponents + np.frexp(sizes)[1], 0)
    excess = whole - whole.clip(-_BITS, _BITS)
    return np.ldexp(numbers, (exponents - excess)[:, None]), excess


def unscaled(values: Floats, exponents: Ints) -> Floats:
    """``values × 2^exponents``, which is inf or 0 beyond the range of a float."""
    if not np.count_nonzero(exponents):
        return values
    with np.errstate(over="ignore"):
        return np.ldexp(values, exponents)


def capped(population: Population, numbers: Floats, exponents: Ints) -> tuple[Floats, Ints]:
    """Shrink every stage by one factor, in the rows whose counted total is above the ceiling."""
    if population.ceiling == np.inf:
        return numbers, exponents
    totals = numbers @ population.counted
    over = unscaled(totals, exponents) > population.ceiling
    factors = np.divide(population.ceiling, totals, out=np.ones_like(totals), where=over)
    return numbers * factors[:, None], np.where(over, 0, exponents)
