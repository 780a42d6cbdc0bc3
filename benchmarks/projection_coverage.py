"""How often the 95% intervals of projections and risks hold the truth, in simulated studies.

    python benchmarks/projection_coverage.py [plain | ceiling | many | few] [STUDIES]

Prints the tables of docs/projection.md. The truth is from plain runs over 2,000 years. `many` and
`few` follow whole individuals.
"""

import itertools
import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import populations
import xarray as xr
from interval_coverage import ALL_YEARS, YEARS, all_years, sampled
from populations import PLANTS

import xdemog as xd

TIMES = [1, 2, 5, 30]
QUANTILES = [0.025, 0.5, 0.975]


class Kind(NamedTuple):
    """The plants in each stage at first, and in all at quasi-extinction."""

    each: int
    threshold: int
    demographic: bool = False
    ceiling: int | None = None


KINDS = {
    "plain": Kind(50, 80),
    "ceiling": Kind(50, 80, ceiling=220),
    "many": Kind(50, 80, demographic=True),
    "few": Kind(3, 2, demographic=True),
}


def control(name):
    whole = populations.matrices(PLANTS[name], all_years(name)).isel(treatment=0, drop=True)
    survival, fecundity = populations.parts(PLANTS[name], all_years(name)[0])
    return xr.Dataset(
        {"survival": whole.copy(data=survival), "fecundity": whole.copy(data=fecundity)}
    )


@cache
def truth(name, kind, runs=400_000):
    (survival, fecundity), rng = control(name).to_dataarray().values, np.random.default_rng(0)
    n, totals = np.full((runs, survival.shape[-1]), kind.each), []
    fates = np.concatenate([survival, 1 - survival.sum(1, keepdims=True)], axis=1).mT
    for _ in range(TIMES[-1]):
        years = rng.integers(ALL_YEARS, size=runs)
        born = np.matvec(fecundity[years], n)
        if kind.demographic:
            n = rng.multinomial(n, fates[years]).sum(axis=1)[:, :-1] + rng.poisson(born)
        else:
            n = np.matvec(survival[years], n) + born
        if kind.ceiling:
            n *= np.minimum(kind.ceiling / n.sum(axis=1, keepdims=True), 1)
        totals.append(n.sum(axis=1).round(9))
    risk = (np.minimum.accumulate(totals) < kind.threshold).mean(axis=1)
    quantiles = np.quantile(totals, QUANTILES, axis=1, method="inverted_cdf")
    values = {"total": (("quantile", "time"), quantiles), "probability": ("time", risk)}
    return xr.Dataset(values, {"time": 1 + np.arange(TIMES[-1])}).sel(time=TIMES)


def studied(name, kind, years, studies):
    """The projections and risks of so many studies, with their intervals."""
    A = sampled(control(name), years, studies, seed=[years, list(PLANTS).index(name)])
    options = {"initial": dict.fromkeys(A.stage_to.values, kind.each), "horizon": TIMES[-1]}
    options |= {"demographic": kind.demographic, "ceiling": kind.ceiling, "runs": 2000}
    with warnings.catch_warnings(action="ignore", category=xd.DemographyWarning):
        totals = xd.intervals(xd.project, A, quantiles=QUANTILES, **options)
        risks = xd.intervals(xd.extinction_risk, A, threshold=kind.threshold, **options)
    return totals.assign(risks.data_vars).sel(time=TIMES)


def covered(name, kind, years, studies):
    """The shares that hold the truth, as [the quantiles and then the risk, time]."""
    result, true = studied(name, kind, years, studies), truth(name, kind)
    held = [(result[f"{x}_low"] <= true[x]) & (true[x] <= result[f"{x}_high"]) for x in true]
    return np.vstack([x.mean("study").transpose(..., "time") for x in held])


def main(kind="plain", studies=200):
    cases = list(itertools.product(YEARS, PLANTS))
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(covered, name, KINDS[kind], n, int(studies)) for n, name in cases]
        shares = np.reshape(
            [job.result() for job in jobs], (len(YEARS), len(PLANTS), -1, len(TIMES))
        )
    headings = ["years", "time", *(f"quantile {x}" for x in QUANTILES), "risk"]
    print(f"| {' | '.join(headings)} |\n{'| --- ' * len(headings)}|")
    for years, by_time in zip(YEARS, shares.mean(axis=1), strict=True):
        for time, row in zip(TIMES, by_time.T, strict=True):
            print(f"| {years} | {time} | {' | '.join(f'{x:.0%}' for x in row)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
