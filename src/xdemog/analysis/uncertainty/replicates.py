"""Running an analysis again on each version of a study's data."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdemog.analysis.uncertainty.pivots import as_variables
from xdemog.analysis.uncertainty.samples import REPLICATE, Sample
from xdemog.model.design import average
from xdemog.model.matrices import Matrices
from xdemog.model.rates.life_cycle import LifeCycle
from xdemog.support.errors import InputError, held_warnings
from xdemog.support.progress import progress_bar
from xdemog.support.repeating import Memory, leaving_out, repeating

_BATCH = 4_000_000  # entries of the matrices that are analysed in one call
_STEPS = 2000  # which the engine raises where there are many years
_LEAST_RUNS = 1500
_RUNS_PER_SQUARED_YEAR = 20  # Even plain runs then add under 5% to the jackknife's variance.


@dataclass
class Analysis:
    """A function of the data and its options.

    The data are first `averaged` over some dims, and then made ready by `prepare`. Once it
    has the `pivots` of its first run, each result carries its own.
    """

    function: Callable[..., Any]
    options: dict[str, Any]
    prepare: Callable[[Any], Any] = lambda data: data
    averaged: list[str] = field(default_factory=list)
    memory: Memory = field(default_factory=Memory)
    pivots: list[xr.Dataset] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(
                f"analysis must be a function, not {type(self.function).__name__}. Give it "
                "uncalled, as in xd.intervals(xd.stochastic_growth_rate, A)."
            )
        inner = self.function
        while isinstance(inner, functools.partial):
            inner = inner.func
        # Ours broadcast over any dim, and pass over NaN. Nothing is assumed of a user's function.
        self.is_ours = str(getattr(inner, "__module__", "")).startswith("xdemog.")
        try:
            parameters = list(inspect.signature(self.function).parameters.values())
        except (TypeError, ValueError):
            parameters = []
        defaults = {x.name: x.default for x in parameters if x.default is not x.empty}
        self.settings = (defaults if self.is_ours else {}) | self.options
        # Options such as cycle= may stand before the data in the function's signature.
        self.leading: list[str] = []
        for parameter in parameters:
            if parameter.name not in self.options or parameter.kind is parameter.KEYWORD_ONLY:
                break
            self.leading.append(parameter.name)

    @property
    def compared(self) -> list[str]:
        """The dims whose levels are compared, and so are no replicates."""
        if {"reference", "low"} & set(self.settings):
            return [self.settings.get("factor", "")]
        return list(self.settings.get("factors", []))

    def __call__(self, data: Matrices, **changed: Any) -> xr.Dataset:
        for dim in self.averaged:
            data = average(data, dim)
        options = self.options | changed
        before = [options.pop(name) for name in self.leading]
        with repeating(self.memory):
            result = _as_dataset(self.function(*before, self.prepare(data), **options))
        if self.pivots:
            result = result.assign(as_variables(self.memory.pivots or [], self.pivots))
        return result

    def shorter(self, years: int) -> dict[str, Any]:
        """The options with which a simulation is just precise enough for a replicate."""
        if not self.is_ours:
            return {}
        shorter: dict[str, Any] = {"tolerance": None} if "tolerance" in self.settings else {}
        enough = {"steps": _STEPS, "runs": max(_LEAST_RUNS, _RUNS_PER_SQUARED_YEAR * years**2)}
        for name, count in enough.items():
            if asked := self.settings.get(name):
                shorter[name] = min(asked, count)
        return shorter


def _as_dataset(result: object) -> xr.Dataset:
    if isinstance(result, xr.Dataset):
        return result
    if isinstance(result, tuple) and result and isinstance(result[0], LifeCycle):
        return _as_dataset(result[-1])
    if isinstance(result, Mapping):
        return xr.Dataset({name: _as_array(value) for name, value in result.items()})
    array = _as_array(result)
    name = "estimate" if array.name is None or array.name in array.coords else array.name
    return array.to_dataset(name=name, promote_attrs=True)


def _as_array(value: object) -> xr.DataArray:
    if isinstance(value, xr.DataArray):
        return value
    if isinstance(value, pd.Series | pd.DataFrame | np.ndarray | np.number | float | int):
        array = xr.DataArray(value)
        if array.dtype.kind in "fiu":
            return array.astype(float)
    raise InputError(
        f"The analysis returned {type(value).__name__}. Make it return a number, a DataArray or a "
        "Dataset."
    )


def replicate(
    analysis: Analysis, sample: Sample, like: xr.Dataset, size: int, options: dict[str, Any]
) -> xr.Dataset:
    """The variables of `like` from each set of the `sample`, whose sets have `size` entries."""
    positions = range(len(sample.labels) + 1)
    step = max(_BATCH // size, 1) if analysis.is_ours else 1
    batches = [positions[first : first + step] for first in positions[::step]]
    results: list[xr.Dataset] = []
    progress = analysis.settings.get("progress") if len(batches) > 1 else False
    if len(batches) > 1 and analysis.is_ours and "progress" in analysis.settings:
        options = options | {"progress": False}
    with (
        held_warnings(),
        leaving_out(None if sample.seen is None else sample.name),
        progress_bar(progress, f"Sampling {sample.name}s") as report,
    ):
        for batch in batches:
            results += _run(analysis, sample, batch, like, options)
            report(batch.stop / len(positions))
    if len(results) == 1:
        return results[0]
    return xr.concat(results, REPLICATE, coords="minimal", compat="override", join="exact")


def _run(
    analysis: Analysis,
    sample: Sample,
    positions: Sequence[int],
    like: xr.Dataset,
    options: dict[str, Any],
) -> list[xr.Dataset]:
    """The results of some sets. One that the analysis refuses has no answer."""
    if len(positions) > 1:
        try:
            result = analysis(sample.sets(positions), **options)
            return [_conformed(result, like, len(positions))]
        except InputError:
            return [x for i in positions for x in _run(analysis, sample, [i], like, options)]
    (position,) = positions
    masked = sample.sets(positions).isel({REPLICATE: 0})
    attempts = [masked]
    if position and sample.seen is not None and sample.name in masked.dims and not analysis.is_ours:
        # The unit is taken out altogether, unless the function asks for it by label.
        attempts.insert(0, masked.drop_isel({sample.name: position - 1}))
    for data in attempts:
        try:
            result = analysis(data, **options)
        except (ValueError, LookupError, ArithmeticError):
            continue
        return [_conformed(result, like, 1)]
    return [_conformed(xr.full_like(like, np.nan), like, 1)]


def _conformed(result: xr.Dataset, like: xr.Dataset, count: int) -> xr.Dataset:
    """The variables and labels of `like`, along `REPLICATE`."""
    result = result[list(like.data_vars)].reset_coords(drop=True).reindex_like(like, copy=False)
    for name, values in result.items():
        if {**values.sizes, REPLICATE: count} != {**like[name].sizes, REPLICATE: count}:
            raise InputError(f"The shape of {name!r} changes with the data. Label its dims.")
    return result.map(lambda x: x if REPLICATE in x.dims else x.expand_dims({REPLICATE: count}))


def given_the_unit(results: xr.Dataset, sample: Sample) -> xr.Dataset:
    """Replicates in which the answer that starts from a unit keeps that unit."""
    own = xr.DataArray(np.eye(len(sample.labels) + 1)[:, 1:] == 1, dims=(REPLICATE, sample.name))
    return results.where(~own, results.isel({REPLICATE: 0}))
