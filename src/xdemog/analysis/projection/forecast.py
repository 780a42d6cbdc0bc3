"""How many there will be."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdemog.analysis.core.setting import YEAR
from xdemog.analysis.projection.outset import Outset
from xdemog.model.environment import Environment
from xdemog.model.matrices import Matrices
from xdemog.model.projection import ByStage, Counted, Swept, as_limit, as_quantiles
from xdemog.numerics.core.types import Floats
from xdemog.numerics.projection.forecast import forecast
from xdemog.support.errors import one_warning
from xdemog.support.labels import warn_where
from xdemog.support.provenance import POSITIVE, describe
from xdemog.support.repeating import left_out, pivot

_NAMES = {"mean": "mean number", "total": "total number", "log_total": "log of the total number"}


@one_warning
def project(
    A: Matrices,
    initial: ByStage,
    *,
    horizon: int,
    counted: Counted = None,
    dim: str = YEAR,
    environment: Environment | None = None,
    start: Any = None,
    runs: int = 10_000,
    demographic: bool = False,
    ceiling: Swept | None = None,
    seed: int = 0,
    progress: bool | None = None,
    quantiles: Sequence[float] = (0.025, 0.5, 0.975),
) -> xr.Dataset:
    """Project a population through n(t+1) = A(t) n(t).

    Parameters
    ----------
    A : xarray.DataArray or xarray.Dataset
        Projection matrices, or their parts. With no years the projection is deterministic.
    initial : mapping, pandas.Series or xarray.DataArray
        The number in each stage at time 0, by label. A stage that a mapping leaves out has none.
        A DataArray lies along ``stage``, and its other dims broadcast.
    horizon : int
        The number of steps.
    counted : sequence, mapping or xarray.DataArray, optional
        The stages that make up the total, or a weight for each. By default all count.
    dim, environment, seed, progress
        As in `stochastic_growth_rate`.
    start : label, optional
        The present state: its matrix makes the first step. By default that state is drawn by the
        long-run frequencies. A list makes a dim ``start``.
    runs : int
        The number of simulated futures.
    demographic : bool
        Follow whole individuals, with multinomial fates and Poisson offspring. `A` must be parts.
    ceiling : float, optional
        After each step, shrink all stages alike if the counted total is above this. A list makes a
        dim ``ceiling``.
    quantiles : sequence of float
        The quantiles of the total that are wanted.

    Returns
    -------
    xarray.Dataset
        ``mean`` along ``time`` and ``stage``, which is exact unless there is a ceiling; take it as
        ``result["mean"]``. ``total`` along ``time`` and ``quantile``, and ``log_total``, its
        natural log, which holds where a float cannot hold the total. Each has an ``_se``.

    Examples
    --------
    >>> A = xd.from_array([[0, 2], [0.3, 0.5]], stages=["juvenile", "adult"])
    >>> xd.project(A, {"adult": 10}, horizon=2)["mean"].values
    array([[ 0. , 10. ],
           [20. ,  5. ],
           [10. ,  8.5]])
    """
    shares = as_quantiles(quantiles)
    outset = Outset(
        A, initial, counted, horizon, dim, environment, start, runs, demographic, ceiling, seed,
        progress,
    )  # fmt: skip
    bends = outset.demographic or ceiling is not None
    moves = pivot(partial(_unhindered, outset, shares)) if bends else None
    result, attrs = _simulate(outset, shares) if moves is None else _moved(outset, shares, moves)
    if result["mean"].chunks is None and any(np.isinf(result[x].values).any() for x in _NAMES):
        warn_where(
            (result["mean"] == np.inf).any(["time", "stage"])
            | (result["total"] == np.inf).any(["time", "quantile"]),
            "The numbers pass 1e308, the largest float,",
            "they are inf from then on, but `log_total` holds.",
        )
    result = describe(
        result,
        method="project",
        long_name="projection",
        source=A,
        variables=_NAMES,
        ranges={"mean": POSITIVE, "total": POSITIVE},
        **attrs,
    )
    for name in ("total", "log_total"):
        result.variables[name].encoding["quantile"] = True
        result.variables[name].encoding["pivot_alone"] = outset.demographic and ceiling is None
    if ceiling is not None:
        most: Any = as_limit(ceiling, "ceiling").reset_coords(drop=True)
        result.variables["total"].encoding["ceiling"] = most
        result.variables["log_total"].encoding["ceiling"] = np.log(most)
    result.variables["log_total"].encoding["mend_interval"] = _through_zero
    return result


def _simulate(
    outset: Outset, shares: Floats, moves: xr.DataArray | None = None
) -> tuple[xr.Dataset, dict[str, Any]]:
    outputs = {
        name + suffix: ("time", "stage" if name == "mean" else "quantile")
        for name in _NAMES
        for suffix in ("", "_se")
    }
    moves = xr.DataArray([0.0], dims="time") if moves is None else moves
    return outset.simulate(
        forecast,
        outputs,
        last=[(moves.drop_vars("time", errors="ignore").rename(time="_time"), ("_time",))],
        coords={"quantile": shares},
        quantiles=shares,
        smooth=left_out() == outset.dim,
    )


def _unhindered(outset: Outset, shares: Floats) -> xr.Dataset:
    """The log total with no ceiling and no luck of individuals, at the quantiles and the median."""
    free = replace(outset, demographic=False, ceiling=None)
    result, _ = _simulate(free, np.union1d(shares, 0.5))
    result.variables["log_total"].encoding["quantile"] = True
    return xr.Dataset({"pivot": result["log_total"], "pivot_se": result["log_total_se"]})


def _moved(
    outset: Outset, shares: Floats, moves: xr.DataArray
) -> tuple[xr.Dataset, dict[str, Any]]:
    """Each quantile under the change of growth that moves its own; the mean, under the median's."""
    moves = moves.reset_coords(drop=True).rename(quantile="_moved")
    results, attrs = _simulate(outset, shares, moves)
    results = results.where(moves.notnull())
    own = results.drop_dims("stage").sel(_moved=results["quantile"]).drop_vars("_moved")
    return results.drop_dims("quantile").sel(_moved=0.5, drop=True).merge(own), attrs


def _through_zero(result: xr.Dataset, name: str) -> tuple[xr.DataArray, ...]:
    """Where a total of 0 leaves its log with no interval, the log of the total's own."""
    ends = []
    for end in ("low", "high"):
        own, total = result[f"{name}_{end}"], result.get(f"total_{end}", xr.DataArray(np.nan))
        logs: Any = np.log(total.where(total > 0))
        ends.append(own.fillna(logs.where(total != 0, -np.inf)))
    return tuple(ends)
