"""From the labelled replicates of one answer to its interval."""

from typing import Any

import numpy as np
import xarray as xr

from xdemog.analysis.core.bridge import apply
from xdemog.analysis.uncertainty.replicates import given_the_unit
from xdemog.analysis.uncertainty.samples import REPLICATE, Sample
from xdemog.numerics.core.types import Floats
from xdemog.numerics.uncertainty import intervals as numerics

_PARTS = len(numerics.Interval._fields)


def with_errors(result: xr.Dataset, name: str) -> list[xr.DataArray]:
    """A variable and its simulation error, which is 0 if it has none."""
    values = result[name]
    has_errors = f"{name}_se" in result and result[f"{name}_se"].dims == values.dims
    return [values, result[f"{name}_se"] if has_errors else xr.zeros_like(values)]


def interval_of(
    name: str,
    answers: xr.Dataset,
    steady: xr.DataArray,
    samples: list[Sample],
    again: list[xr.Dataset],
    sampled: list[str],
    level: float,
) -> list[xr.DataArray]:
    """One answer's low end, high end, sampling error and corrected value."""
    answer = answers[name]
    if not sampled:
        return [answer * np.nan] * _PARTS
    options = {
        "level": level,
        "bounds": answer.encoding.get("range", (-np.inf, np.inf)),
        "quantile": answer.encoding.get("quantile", False),
    }
    inputs: list[tuple[xr.DataArray, Any]] = [
        (x, ()) for x in [*with_errors(answers, name), steady]
    ]
    for sample, results in zip(samples, again, strict=True):
        if sample.seen is not None and sample.name in answer.dims:
            results = given_the_unit(results, sample)
        along = f"_{sample.name}"
        inputs += [(x.rename({REPLICATE: along}), [along]) for x in with_errors(results, name)]
        if sample.seen is not None:
            dims = (f"{along}_unit", f"{along}_group")
            inputs.append((xr.DataArray(sample.seen, dims=dims), dims))
    # An answer for one unit keeps that unit's matrix, whose error only a census can tell.
    for_each = any(name in answer.dims for name in sampled)
    kinds = [
        (
            x.seen is not None,
            x.name in sampled or for_each,
            x.name == "year" and "year" not in answer.dims,
        )
        for x in samples
    ]
    found = apply(_unpacked, inputs, [((), float)] * _PARTS, kinds=kinds, **options)
    *spread, corrected = (values.transpose(*answer.dims) for values in found)
    if for_each:
        # No width is right only for what the life cycle fixes, at 0 or at an end of its range.
        known = spread[-1] > 0
        for end in (0, *options["bounds"]):
            known = known | (abs(answer - end) < 1e-12)
        spread = [x.where(known) for x in spread]
    return [*spread, corrected]


def _unpacked(
    answer: Floats,
    error: Floats,
    steady: Floats,
    *arrays: Any,
    kinds: list[tuple[bool, bool, bool]],
    **options: Any,
) -> numerics.Interval:
    rest, replicates = iter(arrays), []
    for has_units, *kind in kinds:
        values, errors = next(rest), next(rest)
        seen = (x := next(rest)).reshape(x.shape[-2:]) if has_units else None
        replicates.append(numerics.Replicates(values, errors, seen, *kind))
    return numerics.interval(np.asarray(answer), np.asarray(error), steady, replicates, **options)
