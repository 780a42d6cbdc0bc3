"""log λs along the way from one level of a driver to another, and where it crosses 0."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdemog.analysis.core.bridge import apply
from xdemog.analysis.core.kernel import Kernel, Options, estimate, total
from xdemog.analysis.core.setting import CHAIN_DIMS, chain_over, make_setting, setting_in
from xdemog.analysis.drivers.comparison import Comparison
from xdemog.analysis.drivers.push import completed, in_entries, matrices_of
from xdemog.analysis.drivers.scales import on_scales
from xdemog.model.rates.life_cycle import LifeCycle, formulas
from xdemog.numerics.drivers.crossing import crossing, impossible
from xdemog.numerics.drivers.scales import Scale, between
from xdemog.support.advice import option
from xdemog.support.errors import InputError
from xdemog.support.labels import require_free, warn_where
from xdemog.support.repeating import mark_as_costly

_INTENSITIES = np.arange(-5, 26) / 20


def response_curve(
    pair: Comparison, cycle: LifeCycle | None, intensity: Any, options: Options
) -> xr.Dataset:
    """The variables of `driver_response`."""
    mark_as_costly()
    dim = options.dim
    chain = chain_over(pair.values, dim, options.environment)
    if pair.factor in chain.dims:
        raise InputError(f"The curve needs one environment for every {pair.factor}. Select one.")
    x = _intensities(_INTENSITIES if intensity is None else intensity, pair.values)
    matrices, slope, negative = _at(x, pair, cycle, dim)
    if intensity is not None:
        warn_where(negative, "An entry would turn negative", "the results are NaN there.")

    def measure(kernel: Kernel) -> dict[str, xr.DataArray]:
        rise = total(kernel.contributions["slope"])
        return {"log_lambda_s": kernel.log_growth, "elasticity": rise}

    setting = make_setting(matrices, dim, options.environment)
    curve = estimate(setting, options, measure, changes={"slope": slope})
    root = _break_even(curve.log_lambda_s, pair, cycle, chain, options)
    return completed(curve, "elasticity", **root, **pair.flags())


def _intensities(given: Any, values: xr.DataArray) -> xr.DataArray:
    x = np.atleast_1d(given)
    if not (x.ndim == 1 and x.size and x.dtype.kind in "fiu") or not all(np.isfinite(x)):
        raise InputError(f"{option('intensity')} must be a list of finite numbers, not {given!r}.")
    require_free(values, ["intensity"])
    attrs = {"long_name": "intensity of the driver (0 = low level, 1 = high level)"}
    return xr.DataArray(x.astype(float), {"intensity": ("intensity", x.astype(float), attrs)})


def _scales(pair: Comparison) -> xr.DataArray:
    return xr.DataArray(int(Scale.LINEAR)) if pair.scales is None else pair.scales


def _build(cycle: LifeCycle | None) -> Any:
    """From the values to the matrices, in NumPy."""
    return np.asarray if cycle is None else formulas(cycle)[0].values


def _at(
    x: xr.DataArray, pair: Comparison, cycle: LifeCycle | None, dim: str
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The matrices at the intensities `x`, their slope in `x`, and where there are none."""
    values = on_scales(between, pair.lower, pair.upper, _scales(pair), x)
    (negative,) = apply(
        partial(impossible, build=_build(cycle)), [(values, (dim, *pair.within))], [((), bool)]
    )
    values = values.where(~negative)
    change = pair.change(pair.delta(), values)
    if cycle is None:
        return values, change, negative
    slope = in_entries(cycle.derivatives(values), change).sum("rate", skipna=False)
    return matrices_of(cycle, values), slope, negative


def _break_even(
    growth: xr.DataArray,
    pair: Comparison,
    cycle: LifeCycle | None,
    chain: xr.DataArray,
    options: Options,
) -> dict[str, xr.DataArray]:
    """The root of the curve. A last Newton step, taken by each group, gives its standard error."""
    dims = (options.dim, *pair.within)
    scales = _scales(pair).broadcast_like(pair.lower.isel({options.dim: 0}, drop=True))
    inputs = [(pair.lower, dims), (pair.upper, dims), (scales, pair.within)]
    (root,) = apply(
        partial(crossing, build=_build(cycle), intensities=growth["intensity"].values),
        [(growth, ["intensity"]), *inputs, (chain, CHAIN_DIMS)],
        [((), float)],
        own=len(pair.within),
        steps=options.steps,
        seed=options.seed,
    )
    if root.chunks is None and root.isnull().all():
        return {"break_even": root, "break_even_se": root}
    matrices, slope, _ = _at(root, pair, cycle, options.dim)
    setting = setting_in(matrices, options.dim, chain)

    def measure(kernel: Kernel) -> dict[str, xr.DataArray]:
        rise = kernel.response(slope)
        return {"break_even": root - kernel.log_growth / rise.where(rise != 0)}

    result = estimate(setting, replace(options, progress=False), measure)
    return {name: result[name] for name in ("break_even", "break_even_se")}
