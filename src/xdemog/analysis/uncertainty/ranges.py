"""Which of the ranges that a user's result claims are its own.

A range is kept in a variable's encoding. That is lost in most arithmetic, but outlives arithmetic
in place, and `concat` gives the first array's to all. A difference would then be held above 0.
"""

from collections.abc import Iterable

import numpy as np
import xarray as xr


def without_borrowed_ranges(result: xr.Dataset, originals: Iterable[xr.Variable]) -> xr.Dataset:
    """A variable keeps its range only if each value is that of an original with the same range."""
    result, originals = result.copy(deep=False), list(originals)
    for variable in result.data_vars.variables.values():
        if (ends := variable.encoding.get("range")) and variable.chunks is None:
            alike = [x.values.ravel() for x in originals if x.encoding.get("range") == ends]
            values = variable.values[variable.notnull().values]
            if not np.isin(values, np.concatenate([[], *alike])).all():
                variable.encoding = {k: x for k, x in variable.encoding.items() if k != "range"}
    return result
