"""The mean of each stage, and the quantiles of the total, through time."""

from typing import Any

import numpy as np

from xdemog.numerics.core.types import Floats, Ints
from xdemog.numerics.projection.population import (
    RESCALE_EVERY,
    Batch,
    Population,
    Report,
    rescale,
    unscaled,
)
from xdemog.numerics.projection.runs import Runs

_FEW_SEQUENCES = 1000
_STRETCH = 1.3
_MOST_BOOST = 50  # on the log scale; a few such steps stay within a float


def forecast(
    *arrays: Any,
    horizon: int,
    quantiles: Floats,
    runs: int,
    demographic: bool,
    seed: int,
    smooth: bool = False,
    report: Report | None = None,
) -> tuple[Any, ...]:
    """For the `arrays` of a `Batch`, then moves: the mean, the total and its log, with errors.

    The mean is ``[..., time, stage]``, the others ``[..., time, quantile]``. Last is the status.
    The moves, ``[..., time]``, are what is to have been added to the log of every stage by then.
    `smooth` gives quantiles that suit a jackknife of the states.
    """
    batch = Batch(*arrays[:-1], demographic=demographic, also=arrays[-1].shape[:-1])
    moves = np.broadcast_to(arrays[-1], (*batch.shape, horizon + 1))
    means = [batch.blank(horizon + 1, arrays[0].shape[-1]) for _ in range(2)]
    totals = [batch.blank(horizon + 1, len(quantiles)) for _ in range(4)]
    for index, population, tell in batch.each(report):
        sample = Runs(population, runs, seed, _boosts(moves[index]))
        linear = population.ceiling == np.inf
        ranks = _ranks(quantiles, sample.count)
        values = np.empty((horizon + 1, *ranks.shape))
        exponents = np.zeros(values.shape, dtype=np.intp)
        if linear:
            means[0][index], means[1][index] = exact_mean(population, horizon), 0
        for time in range(horizon + 1):
            if time:
                sample.step()
            values[time], exponents[time] = _order_statistics(sample, ranks)
            if smooth and time and not np.count_nonzero(sample.exponents):
                sequences = _sequences(sample, population, time)
                if sequences <= _FEW_SEQUENCES:
                    values[time] = _smoothed(sample.totals(), quantiles, sequences)
            if not linear:
                means[0][index][time], means[1][index][time] = _sample_mean(sample)
            tell(time / (horizon + 1))
        for result, part in zip(totals, _with_errors(values, exponents), strict=True):
            result[index] = part
    return *means, *totals, batch.status


def _boosts(moves: Floats) -> Floats | None:
    """The factor for each step that makes up the moves, where those are known.

    They are followed at ever rarer times, lest their noise pass for weather. None is taken back,
    since a ceiling or extinction may have swallowed it.
    """
    if not len(times := np.flatnonzero(np.isfinite(moves) & (moves != 0))):
        return None
    stretch = np.ceil(np.log(np.maximum(times, 1)) / np.log(_STRETCH))
    knots = times[np.diff(stretch, append=np.inf) > 0]
    farthest = np.sign(moves[knots]) * np.maximum.accumulate(abs(moves[knots]))
    path = np.interp(np.arange(len(moves)), [0, *knots], [0, *farthest])
    return np.exp(np.diff(path).clip(-_MOST_BOOST, _MOST_BOOST))


def exact_mean(population: Population, horizon: int) -> Floats:
    """E n(t), from the expected numbers that meet each state: the megamatrix, never formed."""
    means = np.empty((horizon + 1, len(population.initial)))
    means[0] = population.initial
    meeting, exponent = np.outer(population.first, population.initial), np.zeros(1, dtype=np.intp)
    for time in range(1, horizon + 1):
        if time % RESCALE_EVERY == 1:
            flat, exponent = rescale(meeting.reshape(1, -1), exponent)
            meeting = flat.reshape(meeting.shape)
        after = np.matvec(population.matrices, meeting)
        means[time] = unscaled(after.sum(0), exponent)
        meeting = population.transitions @ after
    return means


def _sample_mean(sample: Runs) -> tuple[Floats, Floats]:
    top = sample.exponents.max(keepdims=True)
    numbers = unscaled(sample.numbers, (sample.exponents - top)[:, None])
    # Measured from one run, a stage that is the same in all has no error, not even of rounding.
    gaps, ones = numbers - numbers[0], np.ones(sample.count) / sample.count
    shift = ones @ gaps
    error = np.sqrt(ones @ (gaps - shift) ** 2 / max(sample.count - 1, 1))
    return unscaled(numbers[0] + shift, top), unscaled(error, top)


def _ranks(quantiles: Floats, count: int) -> Ints:
    """Each quantile's rank among the runs, between the ranks two binomial errors either side."""
    reach = 2 * np.sqrt(count * quantiles * (1 - quantiles))
    ranks = np.ceil(count * quantiles + np.outer([-1, 0, 1], reach) - 1e-9) - 1
    return ranks.clip(0, count - 1).astype(np.intp)


def _order_statistics(sample: Runs, ranks: Ints) -> tuple[Floats, Ints | int]:
    totals = sample.totals()
    if not np.count_nonzero(sample.exponents):
        return np.sort(totals)[ranks], 0
    with np.errstate(divide="ignore"):
        chosen = np.argsort(np.log2(totals) + sample.exponents)[ranks]
    return totals[chosen], sample.exponents[chosen]


def _sequences(sample: Runs, population: Population, time: int) -> float:
    """How many sequences of states the totals tell apart. A run forgets its past at the ceiling."""
    steps: float = time
    if population.ceiling < np.inf and (held := (sample.totals() == population.ceiling).mean()):
        steps = min(time, 1 / held)
    later = float(len(population.first)) ** min(steps - 1, np.log2(_FEW_SEQUENCES) + 1)
    return float(np.count_nonzero(population.first) * later)


def _smoothed(totals: Floats, quantiles: Floats, sequences: float) -> Floats:
    """The quantiles of Harrell & Davis (1982), for a sample of so many `sequences` of states.

    A plain quantile of a few values jumps from one to the next, which the jackknife cannot follow.
    One that lies past the most extreme of them is carried on from there, as in a lognormal.
    """
    from scipy.special import betainc, ndtri

    distinct, counts = np.unique(totals, return_counts=True)
    shares = np.append(quantiles, 0.5)
    shapes = (sequences + 1) * np.array([shares, 1 - shares])[..., None]
    found = np.diff(betainc(*shapes, counts.cumsum() / len(totals)), prepend=0) @ distinct
    if sequences > 1 and distinct[0] > 0:
        extreme = ndtri((sequences - 0.375) / (sequences + 0.25))  # as expected (Blom 1958)
        found = found[-1] * (found / found[-1]) ** np.maximum(np.abs(ndtri(shares)) / extreme, 1)
    # Among totals that are nearly all 0, what is left is a speck whose log means nothing.
    if distinct[0] == 0 and len(distinct) > 1:
        found[found < distinct[1] / 2] = 0
    return found[:-1]


def _with_errors(values: Floats, exponents: Ints) -> list[Floats]:
    """The quantile and its log, each with a quarter of its interval (Woodruff 1952) as error."""
    found = []
    with np.errstate(divide="ignore", invalid="ignore"):
        for scale in (unscaled(values, exponents), np.log(values) + exponents * np.log(2)):
            below, middle, above = scale.transpose(1, 0, 2)
            found += [middle, np.where(above > below, (above - below) / 4, 0)]
    return found
