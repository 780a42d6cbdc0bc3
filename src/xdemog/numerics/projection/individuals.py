"""One step of a multitype branching process: multinomial fates and Poisson offspring.

Individuals are drawn by the stage, so the cost does not grow with their number.
"""

import numpy as np

from xdemog.numerics.core.types import Floats, Ints
from xdemog.numerics.projection.population import Population, multiply

# Past this, chance moves a number by under a millionth, and NumPy's samplers lose their accuracy.
_COUNTLESS = 1e12


class Individuals:
    """The fates and the offspring of whole individuals, ``numbers[run, stage]``."""

    def __init__(self, population: Population, survival: Floats, rng: np.random.Generator) -> None:
        # Where rounding has left survival above 1, the excess is born, so that the mean is kept.
        self._survival = survival / np.maximum(survival.sum(1, keepdims=True), 1)
        births = population.matrices - self._survival
        self._births = np.where(births > 1e-14 * population.matrices, births, 0)
        self._born = np.flatnonzero(self._births.any((0, 2)))
        self._population, self._rng = population, rng
        self._fates = []
        for stage, column in enumerate(self._survival.transpose(2, 0, 1)):
            chances = np.c_[column, np.maximum(1 - column.sum(1), 0)]
            # The sampler stops when no one is left, so the likeliest fates go first.
            fates = np.argsort(-chances.sum(0), kind="stable")[: np.count_nonzero(chances.sum(0))]
            self._fates.append((stage, fates, chances[:, fates]))

    def step(self, states: Ints, numbers: Floats) -> Floats:
        """The numbers after a step in each run's state."""
        expected, born = multiply(self._births, states, numbers), self._born
        if numbers.max(initial=0) > _COUNTLESS:
            # The rare fates of a countless stage are Poisson, and the others as good as certain.
            countless = np.where(numbers > _COUNTLESS, numbers, 0)
            expected += multiply(self._survival, states, countless)
            numbers, born = numbers - countless, np.arange(numbers.shape[1])
        after = np.zeros((numbers.shape[1] + 1, len(numbers)))  # the last row is for the dead
        for kind in born:
            means = expected[:, kind]
            many = means > _COUNTLESS
            after[kind] = np.where(many, means.round(), self._rng.poisson(means * ~many))
        for stage, fates, chances in self._fates:
            present = numbers[:, stage].astype(np.int64)
            after[fates] += self._rng.multinomial(present, chances.take(states, axis=0)).T
        return np.ascontiguousarray(after[:-1].T)

    def rounded(self, numbers: Floats) -> Floats:
        """Whole numbers, after scaling: up or down by chance, but not past the ceiling."""
        counted, whole = self._population.counted, np.floor(numbers)
        order = np.argsort(-counted, kind="stable")
        # Systematic sampling keeps each stage's mean, and the sum over the counted stages.
        reached = np.floor(
            (numbers - whole)[:, order].cumsum(1) + self._rng.random((len(whole), 1))
        )
        raised = whole.copy()
        raised[:, order] += np.diff(reached, axis=1, prepend=0)
        return np.where((raised @ counted > self._population.ceiling)[:, None], whole, raised)
