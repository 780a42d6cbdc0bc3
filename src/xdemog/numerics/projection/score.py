"""The risk on a scale that has no ends, for intervals.

A risk that is estimated as 0 stays 0 when a year is left out, so the jackknife cannot see how near
it came to rising. The normal approximation can: z is how far the threshold lies above the mean log
total, in standard deviations. Both come from the same few years, which makes z / √t a noncentral t,
and asinh(z / √(2t)) is the scale on which that has an even variance.
"""

import numpy as np

from xdemog.numerics.core.types import Floats
from xdemog.numerics.projection.population import Population
from xdemog.numerics.projection.runs import Runs

CERTAIN = 20.0  # a score that leaves no doubt at any time
NEAR = 0.02  # to 0 or 1

_UNRESOLVED = 1e-4
_RUNS = 256
_STEPS_AT_ONCE = 128
_LEAST_SPREAD = 1e-6


def score(population: Population, threshold: float, horizon: int, seed: int) -> Floats:
    """The highest score by each time from 1 on."""
    sample = Runs(population._replace(survival=None), _RUNS, seed)
    gaps, variances = np.empty((2, horizon))
    for first in range(0, horizon, _STEPS_AT_ONCE):
        times = slice(first, min(first + _STEPS_AT_ONCE, horizon))
        totals, exponents = np.empty((2, times.stop - first, sample.count))
        for row in range(len(totals)):
            sample.step()
            totals[row], exponents[row] = sample.totals(), sample.exponents
        # A total of 0 counts as one far below the threshold.
        logs = np.log(np.where(totals > 0, totals, threshold * 1e-3)) + exponents * np.log(2)
        gaps[times], variances[times] = np.log(threshold) - logs.mean(1), logs.var(1)
    if population.survival is not None:
        variances += np.cumsum(np.exp(np.minimum(gaps, 0)) / max(threshold, 1) / 2)
    z = np.maximum.accumulate(gaps / np.maximum(np.sqrt(variances), _LEAST_SPREAD))
    z /= np.sqrt(2 * np.arange(1, horizon + 1))
    # With no years to estimate it from, the spread has no error to even out.
    return z if sample.count == 1 else np.arcsinh(z)


def opened(
    low: Floats,
    high: Floats,
    chance: Floats,
    error: Floats,
    scores: Floats,
    scores_low: Floats,
    scores_high: Floats,
    times: Floats,
) -> tuple[Floats, Floats]:
    """The jackknife's interval of a risk, with the inner end from the score's if it is `NEAR`."""
    from scipy.special import ndtr, ndtri

    scale = np.sqrt(2 * np.maximum(times, 1))
    # The score's scale already allows for years that vary more than these few did, so only the
    # side of its interval that was not stretched for that again is used.
    reach = np.minimum(scores - scores_low, scores_high - scores)
    own = np.arcsinh(ndtri(chance) / scale)
    least, most = (
        ndtr(scale * np.sinh(np.clip(end, -CERTAIN, CERTAIN)))
        for end in (np.minimum(scores, own) - reach, np.maximum(scores, own) + reach)
    )
    # Replicates, which have fewer runs, cannot resolve so small a risk: their spread is noise.
    unresolved = (chance < _UNRESOLVED) & ~np.isnan(most + high)
    high = np.where(unresolved, np.minimum(chance + 3 * error, 1), high)
    return (
        np.where((chance > 1 - NEAR) & (least < low), least, low),
        np.where((chance < NEAR) & (most > high), most, high),
    )
