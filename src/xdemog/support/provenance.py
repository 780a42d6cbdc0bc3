"""The attributes that say what a result is and how it was made."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xdemog._version import __version__
from xdemog.support.repeating import note_range

Result = TypeVar("Result", xr.DataArray, xr.Dataset)

# What stays true of a result when it is true of the input.
_INHERITED = ("citation", "dataset", "species", "life_cycle", "time_step", "offspring_stages")

# The values that a quantity can take.
Range = tuple[float, float]
SHARE: Range = (0, 1)
POSITIVE: Range = (0, np.inf)


def describe(
    result: Result,
    *,
    method: str,
    long_name: str,
    source: xr.DataArray | xr.Dataset | None = None,
    variables: Mapping[str, str] | None = None,
    ranges: Mapping[str, Range] | None = None,
    **options: Any,
) -> Result:
    """Replace a result's attributes with its own, in types that netCDF holds unchanged.

    `method` is the public function's name, and names a DataArray. `variables` gives a Dataset's
    long names; that of a standard error ``x_se`` follows from ``x``. `source` passes on its credit.
    Options that are None are left out.

    `ranges` bounds the intervals of the variables that it names. A range is kept in the variable's
    encoding, which survives a selection but, unlike an attribute, not arithmetic.
    """
    inherited = {} if source is None else source.attrs
    attrs: dict[str, Any] = {"long_name": long_name, "method": method}
    attrs |= {key: _storable(value) for key, value in options.items() if value is not None}
    attrs |= {key: inherited[key] for key in _INHERITED if key in inherited}
    attrs["xdemog_version"] = __version__
    result = result.copy(deep=False)
    result.attrs, result.encoding = attrs, {}
    encodings = {name: {"range": ends} for name, ends in (ranges or {}).items()}
    if isinstance(result, xr.DataArray):
        result.name, result.encoding = method, encodings.get(method, {})
        note_range(result.variable)
        return result
    names = dict(variables or {})
    names |= {f"{name}_se": f"standard error of {text}" for name, text in names.items()}
    for name in result.data_vars:
        result.variables[name].attrs = {"long_name": names[str(name)]}
        result.variables[name].encoding = encodings.get(str(name), {})
        note_range(result.variables[name])
    if "converged" in result and "draw" in result["converged"].dims:
        # NumPy has no quantiles of booleans, and `.quantile(dim="draw")` passes over coordinates.
        return result.set_coords("converged")
    return result


def _storable(value: Any) -> str | int | float:
    if isinstance(value, np.generic | np.ndarray | xr.DataArray):
        value = np.asarray(value).tolist()
    if isinstance(value, str | float) or (type(value) is int and abs(value) < 2**63):
        return value
    return json.dumps(value, ensure_ascii=False, default=_storable_item)


def _storable_item(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray | xr.DataArray):
        return np.asarray(value).tolist()
    return list(value) if isinstance(value, Iterable) else str(value)
