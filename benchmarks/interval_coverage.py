"""How often the 95% intervals hold the truth, in simulated studies.

    python benchmarks/interval_coverage.py matrices [STUDIES]
    python benchmarks/interval_coverage.py censuses [STUDIES]
    python benchmarks/interval_coverage.py costly [STUDIES]

Prints the tables of docs/uncertainty.md. The truth is the answer for 2,000 years.
"""

import itertools
import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial, wraps

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import populations
import xarray as xr
from populations import PAIR, PLANTS

import xdemog as xd
from xdemog.support.repeating import mark_as_costly

NAMES = ["log_lambda_s", "effect", "elasticity_mean", "elasticity_variability"]
YEARS = [3, 5, 10]
ALL_YEARS = 2000
PLOTS, PLOT_EFFECT = 4, 0.25


@cache
def all_years(name):
    return populations.years(PLANTS[name], ALL_YEARS, np.random.default_rng(0))


@cache
def truth(name, plot_effect=0.0):
    """By the textbook chain, which shares nothing with the package's engine."""
    A = populations.matrices(PLANTS[name], all_years(name), plot_effect).values
    delta = A[1] - A[0]
    moves = np.array([0 * delta, delta.mean(0) + 0 * delta, delta - delta.mean(0)])
    moved, rng = A[:, None] + 1e-6 * moves, np.random.default_rng(0)
    # One chain for each year, in an order of its own, so that every step has every year once.
    u, growth = np.ones((2, 3, ALL_YEARS, A.shape[-1])), []
    for _ in range(130):
        u = np.einsum("...ij,...j->...i", moved[:, :, rng.permutation(ALL_YEARS)], u)
        growth.append(np.log(u.sum(-1)).mean(-1))
        u /= u.sum(-1, keepdims=True)
    rate, *moved = np.mean(growth[30:], axis=0).T
    values = [rate, rate - rate[0], *((x - rate) / 1e-6 for x in moved)]
    return xr.Dataset({x: ("treatment", value) for x, value in zip(NAMES, values, strict=True)})


def covered(result, true):
    """For each of `NAMES`, the shares of the intervals that hold the truth and that are NaN."""
    shares = []
    for name in NAMES:
        low, high = result[f"{name}_low"], result[f"{name}_high"]
        both = xr.concat([(low <= true[name]) & (true[name] <= high), low.isnull()], "kind")
        both = both.isel(treatment=[1]) if name == "effect" else both
        shares.append(both.mean([dim for dim in both.dims if dim != "kind"]).values)
    return np.array(shares)


def sampled(A, years, studies, seed):
    """So many studies, each of so many of the years of `A`."""
    picks = np.random.default_rng(seed).integers(ALL_YEARS, size=(studies, years))
    return A.drop_vars("year").isel(year=xr.DataArray(picks, dims=("study", "year")))


def of_matrices(name, years, studies, seed=1):
    sample = sampled(populations.matrices(PLANTS[name], all_years(name)), years, studies, seed)
    return covered(xd.intervals(xd.driver_elasticity, sample, steps=2000, **PAIR), truth(name))


def of_censuses(years, plants, plot_effect, studies, costly=False):
    """The studies are of each life cycle in turn. A `costly` analysis gets fewer draws."""
    rng, shares = np.random.default_rng([years, plants, int(plot_effect > 0)]), []
    analysis = xd.driver_elasticity
    if costly:

        @wraps(xd.driver_elasticity)
        def analysis(*arguments, **options):
            mark_as_costly()
            return xd.driver_elasticity(*arguments, **options)

    for name in itertools.islice(itertools.cycle(PLANTS), studies):
        shifts = all_years(name)[:, rng.integers(ALL_YEARS, size=years)]
        plots = PLOTS if plot_effect else 0
        with warnings.catch_warnings(action="ignore", category=xd.DemographyWarning):
            census = populations.census(PLANTS[name], shifts, rng, plants, plots, plot_effect)
            result = xd.intervals(analysis, census, fill="pooled", steps=2000, **PAIR)
        shares.append(covered(result, truth(name, plot_effect)))
    return np.mean(shares, axis=0)


def _row(job):
    function, *case = job
    held, unknown = function(*case).T
    cells = [*case[:-1], *(f"{x:.1%}" for x in held / (1 - unknown)), f"{unknown.max():.0%}"]
    return f"| {' | '.join(map(str, cells))} |"


def main(kind="matrices", studies=None):
    if kind == "matrices":
        headings, cases = ["life cycle", "years"], itertools.product(PLANTS, YEARS)
        jobs = [(of_matrices, *case, int(studies or 1000)) for case in cases]
    else:
        headings = ["years", "plants", "plot effect"]
        cases = itertools.product(YEARS, [60, 300], [0, PLOT_EFFECT])
        study = partial(of_censuses, costly=kind == "costly")
        jobs = [(study, *case, int(studies or 300)) for case in cases]
    headings += ["log λs", "effect", "to the mean", "to variability", "no interval"]
    print(f"| {' | '.join(headings)} |\n{'| --- ' * len(headings)}|")
    with ProcessPoolExecutor() as pool:
        for row in pool.map(_row, jobs):
            print(row, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
