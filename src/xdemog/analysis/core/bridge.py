"""The one place where labelled arrays cross into `xdemog.numerics`."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import DTypeLike

from xdemog.numerics.core.distinct import once_each
from xdemog.numerics.core.types import Status
from xdemog.support.labels import unchunked, warn_where
from xdemog.support.progress import progress_bar
from xdemog.support.repeating import left_out

Dims = Sequence[Hashable]

_USUAL_CAUSE = "Look for years with no survival or no reproduction."
_REASONS = {
    Status.ZERO: (
        "λ is 0",
        "no stage replaces itself, so results that need the eigenvectors are NaN there.",
    ),
    Status.TIED: (
        "Two classes of stages are tied for the highest growth rate",
        "the structure and the derivatives are undefined, and NaN there.",
    ),
    Status.EXTINCT: (
        "Extinction is certain",
        "some run of states, however rare, kills every stage, so log λs is -inf and its "
        "derivatives are NaN there.",
    ),
    Status.UNMIXED: (
        "The population does not forget its starting structure",
        "the estimates may be biased by more than their standard errors, and `converged` is False "
        "there.",
    ),
    Status.STATE_UNOBSERVED: (
        "The environment visits a state whose matrix was not observed",
        "the results are NaN there.",
    ),
    Status.CYCLIC: (
        "The life cycle is imprimitive, with cohorts that never meet",
        "derivatives for transitions that would join them are undefined, and NaN there.",
    ),
    Status.ROUGH: (
        "The path integral did not settle",
        "another class of stages may take the lead on the way. `converged` is False there, and the "
        "residual shows the size of the error.",
    ),
}


def apply(
    function: Callable[..., Any],
    inputs: Sequence[tuple[xr.DataArray, Dims]],
    outputs: Sequence[tuple[Dims, DTypeLike]],
    *,
    coords: Mapping[Hashable, Any] | None = None,
    **options: Any,
) -> tuple[xr.DataArray, ...]:
    """Run a NumPy `function` over all the dims that it does not consume.

    `inputs` pairs each array with its core dims, and `outputs` gives each result's core dims and
    type. `coords` labels the dims that are new, or gives the size of one that has no labels.
    Labels must already match: nothing is joined.
    Dask-backed inputs stay lazy.
    """
    sizes = {dim: x if isinstance(x, int) else len(x) for dim, x in (coords or {}).items()}
    coords = {dim: x for dim, x in (coords or {}).items() if not isinstance(x, int)}
    results = xr.apply_ufunc(
        function,
        *(unchunked(array, dims) for array, dims in inputs),
        kwargs=options,
        input_core_dims=[list(dims) for _, dims in inputs],
        output_core_dims=[list(dims) for dims, _ in outputs],
        join="exact",
        keep_attrs=False,
        dask="parallelized",
        output_dtypes=[kind for _, kind in outputs],
        dask_gufunc_kwargs={
            "output_sizes": sizes,
            "allow_rechunk": True,
        },
    )
    labelled = []
    for result in results if len(outputs) > 1 else [results]:
        new = {dim: labels for dim, labels in coords.items() if dim in result.dims}
        labelled.append(result.assign_coords(new) if new else result)
    return tuple(labelled)


def apply_slow(
    function: Callable[..., Any],
    inputs: Sequence[tuple[xr.DataArray, Dims]],
    outputs: Sequence[tuple[Dims, DTypeLike]],
    *,
    progress: bool | None,
    description: str = "Simulating",
    **options: Any,
) -> tuple[xr.DataArray, ...]:
    """`apply` a function that can ``report`` its progress. Lazy work is for dask to show."""
    if left_out() is not None:
        # Leaving out a plot of one treatment leaves the other treatments as they were.
        function = partial(once_each, function, [len(dims) for _, dims in inputs])
    if any(array.chunks is not None for array, _ in inputs):
        return apply(function, inputs, outputs, **options)
    with progress_bar(progress, description) as report:
        return apply(function, inputs, outputs, report=report, **options)


def warn_undefined(status: xr.DataArray, extinction: str = "") -> None:
    """Warn of each kind of undefined or doubtful answer. Unobserved matrices are passed over.

    `extinction` says what makes it certain in the first such case.
    """
    if status.chunks is None and (status.values > Status.UNOBSERVED).any():
        for code, (problem, consequence) in _REASONS.items():
            cause = f" {extinction or _USUAL_CAUSE}" if code == Status.EXTINCT else ""
            warn_where(status == code, problem, consequence + cause)
