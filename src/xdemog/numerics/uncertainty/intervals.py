"""From an answer and its replicates to an interval. docs/uncertainty.md has the method."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xdemog.numerics.core.types import Bools, Floats
from xdemog.numerics.uncertainty.jackknife import Spread, alone, jackknife, moved

Scale = Callable[[Floats], Floats]


class Replicates(NamedTuple):
    """An answer from all the data and then from each replicate, as [..., 1 + replicate].

    `seen` is [unit, group] where each replicate leaves out a unit, and None where they are draws
    of individuals. Draws always give the bias, and add to the spread only if they are `sampled`.
    """

    values: Floats
    errors: Floats
    seen: Bools | None
    sampled: bool
    are_years: bool


class Interval(NamedTuple):
    """The ends of an interval, the sampling error, and the answer less the bias of a census."""

    low: Floats
    high: Floats
    sampling_se: Floats
    corrected: Floats


def interval(
    answer: Floats,
    error: Floats,
    steady: Floats,
    replicates: Sequence[Replicates],
    *,
    level: float,
    bounds: tuple[float, float],
    quantile: bool = False,
) -> Interval:
    """The interval of an `answer` with a simulation `error`, which stays within `bounds`.

    `steady` is the answer if every year had the mean matrix. Say if it is a `quantile` of futures.
    """
    with np.errstate(all="ignore"):
        changed = [moved(x.values) for x in replicates]
        build = partial(_interval, changed=changed, level=level, quantile=quantile)
        plain = build(answer, error, steady, replicates)
        low, high, corrected = plain.low, plain.high, plain.corrected
        if scales := _unbounded_scale(bounds):
            there, back = scales
            # On such a scale the answer's distribution is nearer to symmetric.
            rescaled = []
            for x in replicates:
                values, errors = _rescale(x.values, x.errors, there, bounds)
                rescaled.append(x._replace(values=values, errors=errors))
            other = build(*_rescale(answer, error, there, bounds), there(steady), rescaled)
            inside = np.isfinite(other.low) & np.isfinite(other.high) & (other.sampling_se > 0)
            low, high = (
                np.where(inside, back(other.low), low),
                np.where(inside, back(other.high), high),
            )
        corrected = np.clip(corrected, *bounds)
        low = np.minimum(np.clip(low, *bounds), np.fmin(answer, corrected))
        high = np.maximum(np.clip(high, *bounds), np.fmax(answer, corrected))
    return Interval(low, high, plain.sampling_se, corrected)


def _unbounded_scale(bounds: tuple[float, float]) -> tuple[Scale, Scale] | None:
    """The log for a quantity with one bound, and the probit for one with two."""
    from scipy.special import ndtr, ndtri

    least, most = bounds
    if np.isfinite(least) and np.isfinite(most):
        width = most - least
        return lambda x: ndtri((x - least) / width), lambda x: least + width * ndtr(x)
    if np.isfinite(least):
        return lambda x: np.log(x - least), lambda x: least + np.exp(x)
    return None


def _rescale(
    values: Floats, errors: Floats, scale: Scale, bounds: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Values and errors on a `scale`. A simulation cannot tell a bound from one error inside it."""
    least, most = bounds
    values = np.clip(values, least + errors, most - errors)
    inward = np.where(values - least < most - values, errors, -errors)
    return scale(values), np.abs(scale(values + inward) - scale(values))


def _interval(
    answer: Floats,
    error: Floats,
    steady: Floats,
    replicates: Sequence[Replicates],
    changed: Sequence[Bools],
    level: float,
    quantile: bool,
) -> Interval:
    from scipy.special import ndtri, stdtrit

    zero = np.zeros_like(answer)
    corrected, of_individuals, bias, stretch, shrink = answer, zero, zero, zero, zero
    variances, vagueness, unsampled = [], zero, np.zeros_like(answer, bool)
    for (values, errors, seen, sampled, are_years), change in zip(replicates, changed, strict=True):
        if seen is None:
            corrected, variance = _from_draws(answer, values, errors, np.asarray(change.any(-1)))
            of_individuals, freedom = np.nan_to_num(variance, posinf=0), zero + values.shape[-1] - 2
            # The correction is a mean of so many draws, and has an error of its own.
            error = np.sqrt(error**2 + of_individuals / (freedom + 1))
        else:
            spread = jackknife(values, errors, seen, change)
            variance, freedom = _pooled(spread)
            unsampled |= (change & alone(seen)).any(axis=-1)
            if are_years and quantile:
                bias, stretch, shrink = _unseen_width(spread, answer, values[..., 0], steady, level)
            elif are_years:
                bias, stretch, shrink = _unseen_variation(spread, answer - steady, level)
        if sampled:
            variances.append(variance)
            vagueness = vagueness + variance**2 / freedom

    # Years and plots both vary with the individuals in them, whose part must count only once.
    summed, kinds = np.sum(variances, axis=0), np.count_nonzero(variances, axis=0)
    variance = np.maximum(summed - np.maximum(kinds - 1, 0) * of_individuals, np.max(variances, 0))
    t = stdtrit(np.where(vagueness > 0, summed**2 / vagueness, 1), (1 + level) / 2)
    margin = ndtri((1 + level) / 2) * error
    half = np.hypot(t * np.sqrt(variance), margin)

    centres = np.array([corrected, corrected - bias])
    low = centres.min(axis=0) - np.maximum(np.hypot(half, np.minimum(stretch, 0)), -shrink)
    high = centres.max(axis=0) + np.maximum(np.hypot(half, np.maximum(stretch, 0)), shrink)
    low, high = np.minimum(low, answer - margin), np.maximum(high, answer + margin)
    unknown = ~np.isfinite(answer + variance) | (
        unsampled & ((len(variances) == 1) | (summed == 0))
    )
    low, high, se = (np.where(unknown, np.nan, x) for x in (low, high, np.sqrt(variance)))
    return Interval(low, high, se, corrected)


def _from_draws(
    answer: Floats, values: Floats, errors: Floats, varies: Bools
) -> tuple[Floats, Floats]:
    """The answer less the bias that draws of individuals show, and their variance."""
    whole, draws = values[..., 0], values[..., 1:]
    # A stage of two or three plants can give one draw an answer in the thousands.
    ordered, tail = np.sort(draws), max(draws.shape[-1] // 20, 1)
    least, most = ordered[..., tail, None], ordered[..., -1 - tail, None]
    draws = np.clip(draws, least - 2 * (most - least), most + 2 * (most - least))
    # Unless the draws are of other matrices, the longer simulation is the better start.
    start = np.where(np.abs(answer - whole) <= 4 * errors[..., 0], answer, whole)
    # Balancing the draws takes one draw's share of their variance, and so of the bias.
    unbiased = start - (draws - whole[..., None]).sum(axis=-1) / (draws.shape[-1] - 1)
    corrected = np.where(np.isfinite(unbiased + answer) & varies, unbiased, answer)
    return corrected, np.where(varies, draws.var(axis=-1, ddof=1), 0)


def _pooled(spread: Spread) -> tuple[Floats, Floats]:
    """The variance over all strata, and its degrees of freedom (Satterthwaite 1946)."""
    variance = spread.variance.sum(axis=-1)
    weights = spread.variance / variance[..., None]
    return variance, np.where(variance > 0, 1 / (weights**2 / spread.freedom).sum(axis=-1), 1)


def _unseen_variation(spread: Spread, weather: Floats, level: float) -> tuple[Floats, ...]:
    """The answer's bias, and how far it would move if years vary more, or less, than these did.

    Years that happen to be alike make the part of an answer that is due to their variance small,
    and its standard error too. Student's t is then not enough, so the interval is stretched by the
    χ² bound on a variance. That part is −n times the jackknife's bias, and is also n / (n − 1)
    times `weather`, the difference that the variation makes. Each of the two holds something else
    as well (curvature in the means; a trend), so only what they agree on counts.
    """
    size = np.maximum(spread.size, 2)
    # A variance cannot be known much better than this. A greater bias is a kink in the answer.
    most = np.where(size > 2, np.sqrt(2 * size * spread.variance), np.inf)
    part = np.clip(-size * spread.bias, -most, most)
    agreed = np.nan_to_num(weather / (part * (1 - 1 / size)).sum(axis=-1), nan=1).clip(0, 1)
    moves = (agreed * (part * (x - 1)).sum(axis=-1) for x in _variance_bounds(size - 1, level))
    return -(part / size).sum(axis=-1), *moves


def _unseen_width(
    spread: Spread, answer: Floats, smooth: Floats, steady: Floats, level: float
) -> tuple[Floats, ...]:
    """`_unseen_variation` for a quantile, whose jackknife bias is lost in the simulation's noise.

    `smooth` is the replicates' form of the answer, which reaches past the years seen. All of its
    distance from `steady` grows with the years' standard deviation, not with their variance.
    """
    freedom = np.maximum(spread.size.sum(axis=-1) - 1, 1)
    weather, gap = (np.where(np.isfinite(x), x, 0) for x in (smooth - steady, answer - smooth))
    ratios = 1 + 1 / freedom, *_variance_bounds(freedom, level)
    unbiased, *moves = (weather * (np.sqrt(x) - 1) for x in ratios)
    return gap - unbiased, *moves


def _variance_bounds(freedom: Floats, level: float) -> tuple[Floats, Floats]:
    """The most and the least that a variance may be, over its estimate, by the χ² law."""
    from scipy.special import chdtri

    most, least = (freedom / chdtri(freedom, x) for x in (level, 1 - level))
    return most.clip(min=1), least.clip(max=1)
