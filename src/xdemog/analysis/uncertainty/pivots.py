"""Intervals for answers that bend too sharply for the jackknife, found through ones that do not.

A total that stays near a ceiling, or at 0, hardly moves when a year is left out, though other years
could move it far. Such an analysis offers a *pivot*: a smooth quantity that the answer rises with.
The pivot gets an interval like any estimate, and the analysis is run again at each end of that.

Pivots go beside the result, so they serve whatever a user's function makes of it: the two runs
widen the interval of every variable.
"""

from collections.abc import Callable, Mapping
from typing import Any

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


def at_the_ends(
    found: Intervals, firsts: list[xr.Dataset], memory: Memory, run: Callable[[], xr.Dataset]
) -> list[xr.Dataset]:
    """The analysis's results at the two ends of the intervals that were `found` for its pivots."""
    pivots = dict(zip(names_of(firsts), (first["pivot"] for first in firsts), strict=True))
    results = []
    for end in range(2):
        memory.moves = [x.copy(data=found[name][end].data) - x for name, x in pivots.items()]
        results.append(run().squeeze(REPLICATE))
    return results


def widened(
    own: list[xr.DataArray],
    answer: xr.DataArray,
    margin: xr.DataArray,
    ends: list[xr.DataArray],
    hints: Mapping[Any, Any],
) -> list[xr.DataArray]:
    """An answer's `own` interval, opened to its values at the `ends` of the pivots' intervals.

    `margin` is the half width due to the simulation. Of the `hints`, "pivot_alone" says that the
    jackknife's ends mean nothing, and "ceiling" is the most that a step can leave.
    """
    low, high, se, corrected = own
    inside, known = [answer, corrected, *ends], ends[0].notnull() & ends[1].notnull()
    if hints.get("pivot_alone"):
        # Where the data leave next to no doubt, the simulation's error is what remains.
        margin = margin.where((abs(ends[1] - ends[0]) < margin) & (margin < np.inf))
        bounds = hints.get("range", (-np.inf, np.inf))
        inside += [(answer + x).clip(*bounds) for x in (-margin, margin)]
    else:
        inside, known = [*inside, low, high], known & low.notnull()
    values = xr.concat([x.reset_coords(drop=True) for x in inside], REPLICATE)
    low, high = values.min(REPLICATE).where(known, low), values.max(REPLICATE).where(known, high)
    if "ceiling" in hints:
        most: Any = np.maximum(answer, hints["ceiling"].reindex_like(answer))
        high, corrected = (x.clip(max=most) for x in (high, corrected))
    return [x.transpose(*answer.dims) for x in (low, high, se, corrected)]
