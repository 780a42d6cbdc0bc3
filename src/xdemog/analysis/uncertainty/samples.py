"""What a study is a sample of, and its data as they would be with other units."""

from collections.abc import Callable, Collection, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xdemog.analysis.census import replicates as censuses
from xdemog.analysis.census.matrices import Fill, estimate_matrices
from xdemog.model.design import average, presence, whole_years
from xdemog.model.matrices import PARTS, Matrices, as_matrices, whole_of
from xdemog.support.advice import option
from xdemog.support.errors import InputError, held_warnings, warn
from xdemog.support.labels import STAGE_DIMS, labels_of, listing, require_unique, show
from xdemog.support.provenance import POSITIVE, SHARE

REPLICATE = "_replicate"


class Sample(NamedTuple):
    """One kind of unit. ``sets(positions)`` stacks versions of the data along `REPLICATE`.

    Position 0 is the whole, and position i lacks ``labels[i - 1]``, or is that draw of individuals.
    `seen` says which groups each unit belongs to, as [unit, group], and is None for draws.
    """

    name: str
    labels: list[Any]
    seen: Any
    sets: Callable[[Sequence[int]], Matrices]


class Study:
    """Matrices, parts or vital rates, and the census that they came from if there is one."""

    def __init__(self, source: object, *, fill: Fill = None, smooth: bool = False) -> None:
        if not isinstance(source, xr.DataArray | xr.Dataset):
            raise InputError(
                f"source must be matrices, parts or a census, not {type(source).__name__}. Read "
                "it first, with xd.read_matrices, xd.read_parts or xd.read_census."
            )
        is_census = censuses.is_census(source)
        self.census = source if is_census and isinstance(source, xr.Dataset) else None
        self.estimating: dict[str, Any] = {"fill": fill, "smooth": smooth}
        self.data: Matrices = source
        self.plots = None
        if self.census is not None:
            self.data = _usable(estimate_matrices(self.census, **self.estimating))
            self.plots = censuses.plots_of(self.census)
        elif fill is not None or smooth:
            name = option("fill" if fill is not None else "smooth")
            raise InputError(f"{name} applies only to a census. Leave it out.")
        elif "rate" not in source.dims and set(STAGE_DIMS) & set(source.dims):
            as_matrices(source, name="source")
        # A command may run several analyses on the same replicates.
        self.leaving_out = cache(self._leaving_out)
        self.without_weather = cache(self._without_weather)
        self.drawing_individuals = cache(self._drawing_individuals)
        self.seen = presence(self.data).reset_coords(drop=True)
        if self.census is not None and not self.seen.any():
            self.seen = presence(self.data["survival"])

    def count(self, name: str) -> int:
        """How many units of this kind there are."""
        if name == "individual" and self.census is not None:
            return censuses.individuals_in(self.census)
        if name == "plot" and self.plots is not None:
            return self.plots.sizes["plot"]
        if name not in self.seen.dims:
            return 0
        if self.seen.chunks is not None:
            return self.seen.sizes[name]
        return int(self.seen.any([dim for dim in self.seen.dims if dim != name]).sum())

    def choose(self, over: str | Sequence[str] | None, compared: Collection[str]) -> list[str]:
        """The kinds of unit to sample. The `compared` dims hold levels, and not replicates."""
        usual = ["year", "plot", "population", "individual"]
        several = [name for name in usual if name not in compared and self.count(name) > 1]
        if over is None:
            return [x for x in several if x in usual[:2]] if "year" in several else several[:1]
        names: list[Any] = list(over) if isinstance(over, list | tuple) else [over]
        offered = f"Choose from {listing(several)}." if several else f"Leave out {option('over')}."
        if not names:
            raise InputError(f"{option('over')} is empty. {offered}")
        for name in names:
            if not isinstance(name, str) or not self.count(name):
                hint = ""
                if name in ("plot", "individual") and self.census is None:
                    hint = f" Only a census knows its {name}s: give that in place of its matrices."
                elif name == "plot":
                    hint = " Name their column when you read the census."
                raise InputError(f"The data have no {show(name)} to sample.{hint} {offered}")
            if name in compared:
                raise InputError(f"The {name}s are compared, so they cannot be sampled. {offered}")
            if self.count(name) == 1:
                warn(f"There is one {name}, so the data cannot tell how much {name}s differ.")
        return [name for name in dict.fromkeys(names) if self.count(name) > 1]

    def _leaving_out(self, name: str) -> Sample:
        """The data without each unit in turn."""
        if name == "plot" and self.census is not None and self.plots is not None:
            with held_warnings():
                stack = censuses.without_each_plot(self.census, **self.estimating)
            seen = _by_unit(self.plots, name)
            return Sample(name, labels_of(self.plots, "plot"), seen, _after(self.data, stack, name))

        require_unique(self.seen, name)
        # Sites that were observed in different years are still of one sample.
        groups = self.seen.any("year") if name != "year" and "year" in self.seen.dims else self.seen
        seen, labels = _by_unit(groups, name), labels_of(groups, name)
        if name == "year" and self.census is not None and any(self.estimating.values()):
            # What a year borrows from the others must be borrowed again.
            with held_warnings():
                stack = censuses.without_each_year(self.census, **self.estimating)
            return Sample(name, labels, seen, _after(self.data, stack, "left_out"))

        def sets(positions: Sequence[int]) -> Matrices:
            kept = np.array(positions)[:, None] != np.arange(1, len(labels) + 1)
            return _masked(self.data, xr.DataArray(kept, dims=(REPLICATE, name)))

        return Sample(name, labels, seen, sets)

    def as_it_is(self) -> Sample:
        """One set: the data themselves."""
        return Sample("end", [], None, lambda _: self.data.expand_dims(REPLICATE))

    def _without_weather(self) -> Sample:
        """One set, in which every year that was observed has the mean of them all."""
        data = whole_years(self.data)
        with held_warnings():
            data = (0 * data + average(data, "year")).assign_attrs(data.attrs)
        return Sample("year", [], None, lambda _: data.expand_dims(REPLICATE))

    def _drawing_individuals(self, *, draws: int, seed: int) -> Sample:
        """The census with its sampling noise added once more.

        Smoothing would hide part of that noise, so these sets are not smoothed.
        """
        assert self.census is not None
        fill: Fill = "pooled" if self.estimating["smooth"] else self.estimating["fill"]
        with held_warnings():
            whole = _usable(estimate_matrices(self.census, fill=fill))
            stack = censuses.resampled_individuals(
                self.census, draws=draws, seed=seed, fill=fill, smooth=False
            )
        sets = _after(whole, _balanced(stack, whole), "draw")
        return Sample("individual", list(range(draws)), None, sets)


def _by_unit(seen: xr.DataArray, dim: str) -> Any:
    return seen.transpose(dim, ...).data.reshape(seen.sizes[dim], -1)


def _usable(parts: xr.Dataset) -> Any:
    """A census's parts, of the years that have a whole matrix."""
    parts = parts[[name for name in ("matrices", *PARTS) if name in parts]]
    return with_ranges(whole_years(parts))


def with_ranges(parts: Any) -> Any:
    """Parts that say which values their entries can take."""
    parts = parts.copy(deep=False)
    for name, variable in parts.data_vars.variables.items():
        variable.encoding = {"range": SHARE if name == "survival" else POSITIVE}
    return parts


def _masked(data: Matrices, kept: xr.DataArray) -> Matrices:
    if isinstance(data, xr.DataArray):
        return data.where(kept).transpose(REPLICATE, ...)
    along = [name for name in data.data_vars if set(kept.dims) & set(data[name].dims)]
    return data.assign({name: _masked(data[name], kept) for name in along})


def _after(whole: Any, stack: xr.Dataset, dim: str) -> Callable[[Sequence[int]], Matrices]:
    """The sets of a `Sample`, given the whole and the rest along `dim`."""
    rest = _usable(stack).drop_vars(dim, errors="ignore").rename_dims({dim: REPLICATE})
    sets = xr.concat([whole.expand_dims(REPLICATE), rest], REPLICATE, join="exact")
    return lambda positions: sets.isel({REPLICATE: list(positions)})


def _balanced(draws: xr.Dataset, whole: xr.Dataset) -> xr.Dataset:
    """Draws scaled to have the estimate as their mean, as in the balanced bootstrap.

    Their mean answer then differs from the estimate's by the bias alone, with little noise.
    """
    parts = {}
    for name in PARTS[:2]:
        mean = draws[name].mean("draw")
        parts[name] = draws[name] * (whole[name] / mean.where(mean > 0)).fillna(1)
    parts["survival"] = parts["survival"] / parts["survival"].sum("stage_to").clip(min=1)
    return xr.Dataset({"matrices": whole_of(xr.Dataset(parts), "the draws"), **parts})
