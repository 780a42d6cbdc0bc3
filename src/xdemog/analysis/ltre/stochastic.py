"""The one-way design in a varying environment."""

from typing import Any

import xarray as xr

from xdemog.analysis.core.kernel import LONG_NAMES, Kernel, Options, estimate
from xdemog.analysis.core.setting import CHAIN_DIMS, YEAR, Setting, chain_over, setting_in
from xdemog.analysis.ltre import davison
from xdemog.analysis.ltre.design import Comparison, compare, level_mean
from xdemog.model.environment import Environment
from xdemog.model.matrices import Matrices, as_matrices, observed
from xdemog.support.advice import option
from xdemog.support.errors import InputError, one_warning
from xdemog.support.labels import (
    STAGE_DIMS,
    drop_labels,
    first_place,
    listing,
    require_free,
    show,
    warn_where,
)
from xdemog.support.provenance import describe
from xdemog.support.repeating import mark_as_costly

_NAMES = LONG_NAMES | {
    "contribution": "contribution to the effect on log lambda_s",
    "contribution_by_entry": "contribution of the entry to the effect on log lambda_s",
    "contribution_by_component": "contribution of the component to the effect on log lambda_s",
    "effect": "difference in log lambda_s from the reference",
    "residual": "effect minus the summed contributions",
    "difference": "mean difference from the reference",
}
_LEG = "_leg"
# The path's legs are: reference to level, a constant matrix to the reference, and that matrix to
# the level, each in the reference's environment and then in the level's.
_OF_MATRICES = {0: 0.5, 1: 0.5}
_OF_ENVIRONMENT = {2: -0.5, 3: 0.5, 4: -0.5, 5: 0.5}


@one_warning
def stochastic_ltre(
    A: Matrices,
    *,
    reference: Any,
    factor: str = "treatment",
    method: str = "path",
    dim: str = YEAR,
    environment: Environment | None = None,
    steps: int = 100_000,
    tolerance: float | None = None,
    seed: int = 0,
    progress: bool | None = None,
) -> xr.Dataset:
    """Share each level's effect on log λs among the entries' means and their variability.

    Parameters
    ----------
    A : xarray.DataArray or xarray.Dataset
        Projection matrices.
    reference, factor
        As in `ltre`.
    method : {"path", "davison"}
        "path" leaves nothing over: with Δ = A − R in each year, and K̄ the sensitivity averaged
        along the line from R to A, log λs(A) − log λs(R) = Σ K̄ mean(Δ) + Σ K̄ (Δ − mean(Δ)). The
        levels must have the same years, and **the part for variability depends on how they are
        paired**, so use it only where a year means the same weather at every level.
        "davison" (Davison et al. 2010) multiplies the differences in the logs of each entry's mean
        and standard deviation by the elasticities at the midpoint. It is what papers report, needs
        no paired years, and leaves a residual.
    environment : IID or Markov, optional
        Give it the dim `factor` if the levels differ in it. `A` may then lack that dim.
    dim, steps, tolerance, seed, progress
        As in `stochastic_growth_rate`. Each point of the line gets the full `steps`.

    Returns
    -------
    xarray.Dataset
        At every level: ``contribution`` by entry and ``component`` ("mean", "variability" and, on
        a path whose environment has the dim `factor`, "environment"), its sums
        ``contribution_by_entry`` and ``contribution_by_component``, ``effect`` and ``residual``,
        each with an ``_se``; the ``difference`` between the mean matrices; and ``converged``.

    Examples
    --------
    >>> A = xd.datasets.load("mimulus_lewisii").mean("population")
    >>> result = xd.stochastic_ltre(A, reference="central", steps=10_000).sel(treatment="marginal")
    >>> result.contribution_by_component.values.round(2)
    array([-0.21, -0.02])
    """
    options = Options(dim, environment, steps, tolerance, seed, progress)
    matrices = as_matrices(A)
    require_free(matrices, ["component", *_NAMES])
    if factor == dim:
        raise InputError(
            f"{show(factor)} cannot hold both the levels and the environmental states. Give "
            f"another {option('factor')} or {option('dim')}."
        )
    chain = chain_over(matrices, dim, environment)
    require_free(chain, ["component", *_NAMES])
    if factor in chain.dims and factor not in matrices.dims:
        matrices = matrices.expand_dims({factor: chain[factor].values})
    if not isinstance(method, str) or method not in _METHODS:
        raise InputError(f"There is no method {show(method)}. Choose from {listing(_METHODS)}.")
    sides, decompose = _METHODS[method]
    design = sides(matrices, reference, factor, dim)
    own = setting_in(design.levels, dim, chain, weighted=environment is not None)
    theirs = setting_in(design.baseline, dim, _reference_chain(chain, design))
    result = decompose(own, theirs, options, factor in chain.dims)
    result["difference"] = own.mean(own.matrices) - theirs.mean(theirs.matrices)
    return describe(
        result.transpose(..., "component", *STAGE_DIMS),
        method="stochastic_ltre",
        long_name="stochastic life table response experiment",
        source=A,
        variables=_NAMES,
        decomposition=method,
        **design.attrs(),
        **options.attrs(),
    )


def _along_the_path(
    own: Setting, theirs: Setting, options: Options, two_chains: bool
) -> xr.Dataset:
    mark_as_costly()
    origin, setting = _legs(theirs, own) if two_chains else (theirs.matrices, own)
    delta = setting.matrices - origin
    mean = setting.mean(delta)

    def measure(kernel: Kernel) -> dict[str, xr.DataArray]:
        parts = {
            "mean": kernel.response(mean, by_entry=True),
            "variability": kernel.response(delta - mean, by_entry=True),
        }
        effect = kernel.log_growth
        if two_chains:
            whole = parts["mean"] + parts["variability"]
            parts = {name: _weigh(part, _OF_MATRICES) for name, part in parts.items()}
            parts["environment"] = _weigh(whole, _OF_ENVIRONMENT)
            effect = _weigh(effect, _OF_MATRICES) + _weigh(effect, _OF_ENVIRONMENT)
        return _shares(effect, parts)

    return estimate(setting, options, measure, origin=origin)


def _as_davison(own: Setting, theirs: Setting, options: Options, _: bool) -> xr.Dataset:
    sides = [davison.moments(own), davison.moments(theirs)]
    halfway = [davison.at_midpoint(x, y, own.dim) for x, y in (sides, sides[::-1])]
    # The first two legs give the elasticities, and the other two the effect.
    chains = _stack([own.transitions, theirs.transitions] * 2)
    setting = setting_in(_stack([*halfway, own.matrices, theirs.matrices]), own.dim, chains)
    moves = {name: _stack(both * 2) for name, both in davison.moves(sides).items()}

    def measure(kernel: Kernel) -> dict[str, xr.DataArray]:
        parts = {name: kernel.response(move, by_entry=True) for name, move in moves.items()}
        parts = {name: _weigh(part, {0: 1, 1: 1}) for name, part in parts.items()}
        return _shares(_weigh(kernel.log_growth, {2: 1, 3: -1}), parts)

    return estimate(setting, options, measure)


def _shares(effect: xr.DataArray, parts: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    contribution = xr.concat(list(parts.values()), "component").assign_coords(component=list(parts))
    by_component = contribution.sum(STAGE_DIMS, skipna=False)
    return {
        "contribution": contribution,
        "contribution_by_entry": contribution.sum("component", skipna=False),
        "contribution_by_component": by_component,
        "effect": effect,
        "residual": effect - by_component.sum("component", skipna=False),
    }


def _in_any_states(matrices: xr.DataArray, reference: Any, factor: str, dim: str) -> Comparison:
    """The levels and their baselines, each with its own years."""
    of_means = compare(level_mean(matrices, [dim]), reference=reference, factor=factor)
    if of_means.position is None:
        baseline = level_mean(matrices, [factor]).where(observed(of_means.baseline))
    else:
        baseline = drop_labels(matrices, factor).isel({factor: of_means.position})
    warn_where(
        _uneven(observed(matrices), observed(baseline), dim),
        f"Only one of a level and its reference has a {dim}",
        f"the effect there includes the difference between their {dim}s.",
    )
    return Comparison(matrices, baseline, factor, of_means.position)


def _uneven(one: xr.DataArray, other: xr.DataArray, dim: str) -> xr.DataArray:
    return (one ^ other) & one.any(dim) & other.any(dim)


def _in_the_same_states(
    matrices: xr.DataArray, reference: Any, factor: str, dim: str
) -> Comparison:
    """The levels and their baselines. Leaving out a year that one lacks would change the effect."""
    design = compare(matrices, reference=reference, factor=factor, dim=dim)
    one, other = observed(design.levels), observed(design.baseline)
    uneven = _uneven(one, other, dim)
    if uneven.chunks is None and uneven.any():
        raise InputError(
            f"A level and its reference must have the same {dim} labels, but only one of them has "
            f"a matrix in {int(uneven.sum())} cells (first: {first_place(uneven)}). Keep what all "
            f'levels share: A.where(A.notnull().all("{factor}")); or use method="davison".'
        )
    usable = one & other & ~uneven.any(dim)
    level = design.levels.where(usable)
    baseline = design.baseline.where(usable).transpose(*level.dims)
    return design._replace(levels=level, baseline=baseline)


_METHODS = {
    "path": (_in_the_same_states, _along_the_path),
    "davison": (_in_any_states, _as_davison),
}


def _reference_chain(chain: xr.DataArray, design: Comparison) -> xr.DataArray:
    if design.factor not in chain.dims:
        return chain
    if design.position is None:
        return chain.mean(design.factor)
    return drop_labels(chain, design.factor).isel({design.factor: design.position})


def _legs(reference: Setting, level: Setting) -> tuple[xr.DataArray, Setting]:
    """Where each leg starts, and where it ends in which environment.

    No environment matters to a constant matrix, so lines from one share the effect of a change of
    environment among the entries that vary.
    """
    ends = [reference.matrices, level.matrices]
    constant = sum(side.mean(end) for side in (reference, level) for end in ends) / xr.DataArray(4)
    differs = (reference.transitions != level.transitions).any(CHAIN_DIMS)
    starts = [end.where(~differs | end.isnull(), constant) for end in ends]
    chains = _stack([reference.transitions, level.transitions] * 3)
    return _stack([ends[0], *starts], 2), setting_in(_stack([ends[1], *ends], 2), level.dim, chains)


def _stack(arrays: list[xr.DataArray], copies: int = 1) -> xr.DataArray:
    return xr.concat([x for x in xr.broadcast(*arrays) for _ in range(copies)], _LEG)


def _weigh(legs: xr.DataArray, weights: dict[int, float]) -> xr.DataArray:
    """A weighted sum of some legs."""
    chosen = legs.isel({_LEG: list(weights)})
    return (chosen * xr.DataArray(list(weights.values()), dims=_LEG)).sum(_LEG, skipna=False)
