"""Intervals for answers that bend too sharply for the jackknife, found through ones that do not.

A total that stays near a ceiling, or at 0, hardly moves when a year is left out, though other years
could move it far. Such an analysis offers a *pivot*: a smooth quantity that the answer rises with.
The pivot gets an interval like any estimate, and the analysis is run again at each end of that.

Pivots go beside the result, so they serve whatever a user's function makes of it. The two runs
widen the interval of any variable, and replace that of one whose ``encoding["pivoted"]`` is true.
"""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np
import xarray as xr

from xdemog.analysis.uncertainty.samples import REPLICATE
from xdemog.support.repeating import Memory

# Each answer's low end, high end, sampling error and corrected value.
Intervals = dict[str, list[xr.DataArray]]


def names_of(firsts: list[xr.Dataset]) -> list[str]:
    """What the first run's pivots are called beside its result."""
    return [f"_pivot{number}" for number in range(len(firsts))]


def as_variables(pivots: list[xr.Dataset], firsts: list[xr.Dataset]) -> dict[str, xr.Variable]:
    """A run's pivots, on dims of their own. One that is not like the first run's is NaN."""
    variables = {}
    for number, (name, first) in enumerate(zip(names_of(firsts), firsts, strict=True)):
        own = pivots[number] if len(pivots) == len(firsts) else first * np.nan
        if {dim: size for dim, size in own.sizes.items() if dim != REPLICATE} != first.sizes:
            own = first * np.nan
        for suffix in ("", "_se"):
            values = own[f"pivot{suffix}"].variable
            dims = [dim if dim == REPLICATE else f"{name}_{dim}" for dim in values.dims]
            encoding = first[f"pivot{suffix}"].encoding
            variables[name + suffix] = xr.Variable(dims, values.data, encoding=encoding)
    return variables


def through_pivots(
    found: Intervals,
    answers: xr.Dataset,
    firsts: list[xr.Dataset],
    memory: Memory,
    run: Callable[[], xr.Dataset],
    level: float,
) -> Intervals:
    """The intervals of the `answers`, given those that were `found` for them and their pivots."""
    pivots = dict(zip(names_of(firsts), (first["pivot"] for first in firsts), strict=True))

    def at(end: int, scale: float = 1) -> xr.Dataset:
        memory.moves = [scale * (x.copy(data=found[k][end].data) - x) for k, x in pivots.items()]
        return run().squeeze(REPLICATE)

    lower, upper = at(0), at(1)
    # Runs agree on a value that stays at a ceiling, but also on one that a function has put beside
    # it, and that owes nothing to a pivot. A move of NaN tells them apart.
    probe = at(0, np.nan) if any(x.encoding.get("pivoted") for x in answers.values()) else answers
    mended = {}
    for name, (low, high, se, corrected) in found.items():
        moved = (lower[name] != upper[name]) | probe[name].isnull()
        known = moved & lower[name].notnull() & upper[name].notnull()
        inside = [answers[name], corrected, lower[name], upper[name]]
        if f"{name}_se" in answers and answers[f"{name}_se"].dims == answers[name].dims:
            # Where the data leave next to no doubt, the simulation's error is what remains.
            margin = NormalDist().inv_cdf((1 + level) / 2) * answers[f"{name}_se"]
            margin = margin.where((abs(upper[name] - lower[name]) < margin) & (margin < np.inf))
            bounds = answers[name].encoding.get("range", (-np.inf, np.inf))
            inside += [(answers[name] + x).clip(*bounds) for x in (-margin, margin)]
        if not answers[name].encoding.get("pivoted"):
            known, inside = known & low.notnull(), [*inside, low, high]
        values = xr.concat([x.reset_coords(drop=True) for x in inside], REPLICATE)
        ends = [values.min(REPLICATE).where(known, low), values.max(REPLICATE).where(known, high)]
        mended[name] = [*(end.transpose(*low.dims) for end in ends), se, corrected]
    return mended
