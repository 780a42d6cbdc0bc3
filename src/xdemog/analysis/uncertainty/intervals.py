"""Any analysis, with intervals that say how well the data know its answers."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from xdemog.analysis.census.matrices import Fill, estimate_matrices
from xdemog.analysis.uncertainty import pivots
from xdemog.analysis.uncertainty.ranges import without_borrowed_ranges
from xdemog.analysis.uncertainty.replicates import Analysis, replicate
from xdemog.analysis.uncertainty.samples import REPLICATE, Sample, Study, with_ranges
from xdemog.analysis.uncertainty.spread import interval_of, with_errors
from xdemog.analysis.uncertainty.unknowns import warn_of_unknowns
from xdemog.support.advice import option
from xdemog.support.errors import InputError, held_warnings, one_warning, warn
from xdemog.support.labels import listing

_ADDED = {
    "low": "lower end of the {level} interval of {name}",
    "high": "upper end of the {level} interval of {name}",
    "sampling_se": "sampling error of {name}",
    "corrected": "{name}, less the bias from sampling individuals",
}
_JACKKNIFE = "jackknife with Student's t"
_DRAWS_FOR_SPREAD, _DRAWS_FOR_BIAS = 400, 64
_DRAWS_IF_COSTLY = 8, 16  # the fewest and the most. The interval includes their error.


@one_warning
def intervals(
    analysis: Callable[..., Any],
    source: xr.DataArray | xr.Dataset,
    *,
    over: str | Sequence[str] | None = None,
    level: float = 0.95,
    fill: Fill = None,
    smooth: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Run an analysis, and say how well the data know each of its answers.

    The analysis is repeated with each year, population or plot left out in turn (the jackknife),
    and the interval is Student's, widened for what a few years cannot show of their own variance.
    A year leaves all treatments together. Populations or plots that are nested in treatments are
    sampled within them, and shared ones stay paired.

    Parameters
    ----------
    analysis : callable
        Any analysis of xdemog's, or your own function of the data that returns a number, a
        DataArray or a Dataset. If it would keep a dim that is sampled, the data are first averaged
        over that dim, with a warning.
    source : xarray.DataArray or xarray.Dataset
        Matrices, parts, vital rates, or a census, whose parts the analysis is then given.
    over : str or list of str, optional
        What the study is a sample of: "year", "population", "plot", "individual", any other dim,
        or several. By default the years, with the plots if a census has them. With one year it is
        the plots, or else the populations, or else the individuals.
    level : float
        The share of studies in which the interval should hold the truth.
    fill, smooth
        As in `estimate_matrices`, for a census.
    **options
        For the analysis.

    Returns
    -------
    xarray.Dataset
        The analysis's result, and for each estimate ``x``: ``x_low``, ``x_high`` and
        ``x_sampling_se``. From a census also ``x_corrected``, without the bias that comes of
        sampling noise passing for weather. They are NaN, with a warning, where the data cannot
        tell. The attributes ``sampled``, ``level`` and ``interval_method`` say what they rest on.

    Examples
    --------
    >>> A = xd.datasets.load("hudsonia")
    >>> result = xd.intervals(xd.stochastic_growth_rate, A)
    >>> [round(result[f"log_lambda_s{x}"].item(), 2) for x in ("", "_low", "_high")]
    [-0.04, -0.15, 0.08]
    >>> result.attrs["sampled"]
    '{"year": 4}'
    """
    run = Analysis(with_ranges if analysis is estimate_matrices else analysis, options)
    study = Study(source, fill=fill, smooth=smooth)
    result = with_intervals(run, study, study.choose(over, run.compared), level)
    if not json.loads(result.attrs["sampled"]):
        warn(
            "The data cannot tell how well the answers are known: that takes several years, "
            "populations or plots, or a census. The intervals are NaN."
        )
    if run.averaged:
        units = " and ".join(f"{dim}s" for dim in run.averaged)
        warn(f"The {units} are sampled, so the result is that of the matrices averaged over them.")
    return result


def with_intervals(run: Analysis, study: Study, names: list[str], level: float) -> xr.Dataset:
    """The result of `intervals`, for a study that is a sample of the units in `names`."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(
            f"The level must lie between 0 and 1, and is {level!r}. Write it as in "
            f"{option('level', 0.95)}."
        )
    run.memory.pivots = [] if names else None
    result = _first_result(run, study, names)
    estimates = _estimates(result, names)
    answers = result[[x for name in estimates for x in (name, f"{name}_se") if x in result]]
    run.pivots = run.memory.pivots or []
    answers = answers.reset_coords(drop=True).assign(pivots.as_variables(run.pivots, run.pivots))

    samples = _samples(run, study, names, answers)
    shorter = run.shorter(study.seen.sizes.get("year", 1))
    repeat = partial(replicate, run, like=answers, size=study.data.nbytes // 8 + 1, options=shorter)
    again, steady = [repeat(sample) for sample in samples], answers
    if "year" in names and "year" not in run.averaged:
        steady = repeat(study.without_weather()).squeeze(REPLICATE)
    found = {
        name: interval_of(name, answers, steady[name], samples, again, names, float(level))
        for name in [*estimates, *pivots.names_of(run.pivots)]
    }
    if run.pivots:
        rerun = partial(repeat, study.as_it_is())
        ends = pivots.at_the_ends(found, run.pivots, run.memory, rerun)
        for name in estimates:
            answer, error = with_errors(answers, name)
            # An encoding outlives `concat` and arithmetic in place, so a user's function may return
            # that of another quantity. An answer for one unit is not the pivot's to tell.
            hints = answer.encoding if run.is_ours and not set(names) & set(answer.dims) else {}
            margin = NormalDist().inv_cdf((1 + level) / 2) * error
            found[name] = pivots.widened(
                found[name], answer, margin, [x[name] for x in ends], hints
            )

    added, suffixes = {}, list(_ADDED)[: 3 + (study.census is not None)]
    for name in estimates:
        described = result[name].attrs.get("long_name", name)
        for suffix, values in zip(suffixes, found[name], strict=False):
            long_name = _ADDED[suffix].format(level=f"{100 * level:g}%", name=described)
            added[f"{name}_{suffix}"] = (values.dims, values.data, {"long_name": long_name})
    if taken := [name for name in added if name in result.variables]:
        raise InputError(f"The intervals need the name {listing(taken)}. Rename it in the result.")
    result = result.assign(added)
    for name in estimates:
        # An analysis can know more of an interval than its replicates show, as for a risk of 0.
        if mend := result[name].encoding.get("mend_interval"):
            for end, values in zip(
                (f"{name}_low", f"{name}_high"), mend(result, name), strict=True
            ):
                result[end] = result[end].copy(data=values.transpose(*result[end].dims).data)
    if names:
        warn_of_unknowns(result, estimates, samples, again, names)
    return result.assign_attrs(_record(run, study, names, float(level)))


def _samples(run: Analysis, study: Study, names: list[str], answers: xr.Dataset) -> list[Sample]:
    """The data without each sampled unit and, from a census, draws of its individuals."""
    samples = [study.leaving_out(name) for name in names if not _is_drawn(study, name)]
    if study.census is None:
        return samples
    draws = _DRAWS_FOR_SPREAD if "individual" in names else _DRAWS_FOR_BIAS
    # An answer for one year or plot takes its spread from the draws too.
    if run.memory.costly and not set(names) & {"individual", *answers.dims}:
        # A draw shows the noise between years once for each degree of freedom that they have.
        draws = int(np.clip(draws // max(study.count("year") - 1, 1), *_DRAWS_IF_COSTLY))
    seed = run.settings.get("seed", 0) if run.is_ours else 0
    return [*samples, study.drawing_individuals(draws=draws, seed=seed)]


def _is_drawn(study: Study, name: str) -> bool:
    return name == "individual" and study.census is not None


def _first_result(run: Analysis, study: Study, names: list[str]) -> xr.Dataset:
    """The result from all the data, averaged over any sampled dim that it would keep."""
    # Sites before years, so that each year has the same weight.
    dims = sorted((x for x in names if x in study.data.dims), key=lambda x: x == "year")
    states = run.options.get("dim") or ("year" if run.options.get("environment") else None)
    dims = [dim for dim in dims if dim != states]
    run.memory.ranged = None if run.is_ours else []
    while True:
        waiting = [dim for dim in dims if dim not in run.averaged]
        with held_warnings() as messages:
            try:
                result = run(study.data)
                kept = [x for x in waiting if all(x in result[y].dims for y in _floats(result))]
            except InputError:
                # Treatments that have sites of their own can be compared only as means.
                if not (kept := [dim for dim in waiting if dim != "year"]):
                    raise
        if not kept:
            break
        run.averaged = [dim for dim in dims if dim in (*run.averaged, *kept)]
    for message in messages:
        warn(message)
    if run.memory.ranged is not None:
        given = study.data if isinstance(study.data, xr.Dataset) else {"": study.data}
        originals = [*run.memory.ranged, *(x.variable for x in given.values())]
        result, run.memory.ranged = without_borrowed_ranges(result, originals), None
    return result


def _floats(result: xr.Dataset) -> list[str]:
    """The variables that hold real numbers, apart from the errors of others."""
    names = [str(name) for name, values in result.items() if values.dtype.kind == "f"]
    errors = {f"{name}_se" for name in names}
    if not names:
        raise InputError("The analysis returned no real numbers. Convert them with .astype(float).")
    return [name for name in names if name not in errors]


def _estimates(result: xr.Dataset, sampled: list[str]) -> list[str]:
    """What gets an interval. A plain value for each unit, beside those for all, is data."""
    names = _floats(result)
    plain = [x for x in names if f"{x}_se" not in result and "range" not in result[x].encoding]
    data = [name for name in plain if set(sampled) & set(result[name].dims)]
    return [name for name in names if name not in data] or names


def _record(run: Analysis, study: Study, names: list[str], level: float) -> dict[str, Any]:
    methods = []
    if any(not _is_drawn(study, name) for name in names):
        methods.append(_JACKKNIFE + ", widened for the variance between years" * ("year" in names))
    if study.census is not None:
        use = "spread and bias" if "individual" in names else "bias"
        methods.append(f"bootstrap of individuals for the {use}")
    if run.pivots:
        methods.append("the analysis repeated at each end of the interval of its growth")
    record = {
        "level": level,
        "sampled": json.dumps({name: study.count(name) for name in names}, ensure_ascii=False),
        "interval_method": "; ".join(methods) or "none",
    }
    return record | ({"averaged_over": ", ".join(run.averaged)} if run.averaged else {})
