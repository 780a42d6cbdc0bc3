"""Independent runs of one population, a step at a time."""

import numpy as np

from xdemog.numerics.core.markov import is_independent
from xdemog.numerics.core.types import Bools, Floats, Ints
from xdemog.numerics.projection.individuals import Individuals
from xdemog.numerics.projection.population import (
    RESCALE_EVERY,
    Population,
    capped,
    multiply,
    rescale,
)


class Runs:
    """Each run's present stage vector, as ``numbers[run] × 2^exponents[run]``. No past is kept.

    The years have a random stream to themselves, so a run meets the same years under every
    treatment, whatever befalls its individuals or the other runs. `boosts` has a factor for each
    step, by which every stage is multiplied after it.
    """

    def __init__(
        self, population: Population, runs: int, seed: int, boosts: Floats | None = None
    ) -> None:
        self.count = 1 if population.deterministic else runs
        self.numbers, self.exponents = rescale(
            np.tile(population.initial, (self.count, 1)), np.zeros(self.count, dtype=np.intp)
        )
        self._population, self._boosts, self._time = population, boosts, 0
        self._years, fates = np.random.default_rng(seed).spawn(2)
        self._kept = np.arange(self.count)
        self._states = np.zeros(self.count, dtype=np.intp)
        self._independent = bool(is_independent(population.transitions))
        self._even = np.ptp(np.c_[population.transitions, population.first]) == 0
        self._individuals = None
        if population.survival is not None:
            self._individuals = Individuals(population, population.survival, fates)

    def totals(self) -> Floats:
        """The counted totals, on the scale of `numbers`."""
        totals, ceiling = self.numbers @ self._population.counted, self._population.ceiling
        if ceiling == np.inf or not self._time:
            return totals
        # Rounding must not leave a capped total beside the ceiling, where a threshold may lie.
        return np.where((totals > ceiling * (1 - 1e-14)) & (self.exponents == 0), ceiling, totals)

    def keep(self, wanted: Bools) -> None:
        """Stop following the other runs."""
        if not wanted.all():
            self.numbers, self.exponents = self.numbers[wanted], self.exponents[wanted]
            self._states, self._kept = self._states[wanted], self._kept[wanted]

    def step(self) -> None:
        """Draw each run's state, project it, and apply the ceiling."""
        population, individuals = self._population, self._individuals
        self._states = self._next_states()
        if individuals is None:
            numbers = multiply(population.matrices, self._states, self.numbers)
        else:
            numbers = individuals.step(self._states, self.numbers)
        if self._boosts is not None:
            numbers *= self._boosts[self._time]
        self.numbers, self.exponents = capped(population, numbers, self.exponents)
        if individuals is not None and (population.ceiling < np.inf or self._boosts is not None):
            self.numbers = individuals.rounded(self.numbers)
        self._time += 1
        if self._time % RESCALE_EVERY == 0:
            self.numbers, self.exponents = rescale(self.numbers, self.exponents)

    def _next_states(self) -> Ints:
        draws = self._years.random(self.count)
        if len(self._kept) < self.count:
            draws = draws[self._kept]
        if self._even:
            return (draws * len(self._population.first)).astype(np.intp)
        chances = self._population.transitions if self._time else self._population.first[:, None]
        remembers = self._time > 0 and not self._independent
        ladder = chances.cumsum(0)
        states = np.zeros(len(draws), dtype=np.min_scalar_type(len(chances)))
        for rung in (ladder / ladder[-1])[:-1]:
            states += draws >= (rung.take(self._states) if remembers else rung[0])
        return states.astype(np.intp)
