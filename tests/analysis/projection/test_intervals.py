"""Intervals of totals that a ceiling holds down, or that the last individual takes to 0."""

import numpy as np
import pytest
import xarray as xr
from helpers import by_year
from scipy import stats

import xdemog as xd

ENDS = ["total_low", "total_high"]
YEARS = by_year([[[x]] for x in (0.8, 1.0, 1.1, 1.3, 1.4)])
CAPPED = {"initial": {"a": 50}, "horizon": 12, "ceiling": 100, "runs": 300}


def studies(growth):
    return xd.from_array(
        growth[..., None, None], stages=["a"], study=range(len(growth)), year=range(growth.shape[1])
    )


def held(found, totals):
    """How often each quantile's interval holds that of the true `totals`."""
    true = np.quantile(totals, found["quantile"], method="inverted_cdf")
    return ((found.total_low <= true) & (true <= found.total_high)).mean("study")


def test_intervals_under_a_ceiling_cover_and_stay_below_it():
    """Five good years keep a population at its ceiling, whichever of them is left out."""
    rng, totals = np.random.default_rng(0), np.full(20_000, 100.0)
    for _ in range(20):
        totals = np.minimum(totals * rng.lognormal(-0.02, 0.2, len(totals)), 100)
    A = studies(rng.lognormal(-0.02, 0.2, (60, 5)))
    found = xd.intervals(xd.project, A, initial={"a": 100}, horizon=20, ceiling=100, runs=200)
    assert held(found.sel(time=20), totals).min() >= 0.9
    assert found.total_high.max() == 100
    mean = found.sel(time=20, stage="a")
    assert ((mean.mean_low <= totals.mean()) & (totals.mean() <= mean.mean_high)).mean() >= 0.9


@pytest.mark.filterwarnings("ignore::xdemog.DemographyWarning")
def test_intervals_of_few_individuals_cover_and_are_whole():
    """Annuals with Poisson offspring. In five bad years the median is 0, whichever is left out."""
    rng, totals = np.random.default_rng(0), np.full(20_000, 20)
    for _ in range(15):
        totals = rng.poisson(totals * rng.lognormal(-0.03, 0.3, len(totals)))
    A = studies(rng.lognormal(-0.03, 0.3, (60, 5)))
    options = {"initial": {"a": 20}, "horizon": 15, "demographic": True, "runs": 200}
    found = xd.intervals(xd.project, xr.Dataset({"survival": 0 * A, "fecundity": A}), **options)
    last = found.sel(time=15)
    assert (last.total.sel(quantile=0.5) == 0).mean() > 0.2
    assert held(last, totals).min() >= 0.9
    assert (last.total_high.sel(quantile=0.5) % 1 == 0).all()


def test_a_ceiling_that_is_never_met_leaves_students_interval():
    """With every year at the mean the log total is t log(mean), whose jackknife is by hand."""
    growth, n = YEARS.values.ravel(), YEARS.sizes["year"]
    found = xd.intervals(lambda A: xd.project(A.mean("year"), **CAPPED | {"ceiling": 1e9}), YEARS)
    without = 12 * np.log((growth.sum() - growth) / (n - 1))
    half = stats.t.ppf(0.975, n - 1) * np.sqrt((n - 1) * without.var())
    last = found.sel(time=12, quantile=0.5)
    assert last.log_total - last.log_total_low == pytest.approx(half, rel=0.01)


def test_a_growing_population_at_its_ceiling_has_a_lower_quantile_that_covers():
    """That quantile hangs on the worst year or two, however many steps have passed."""
    rng, totals = np.random.default_rng(0), np.full(20_000, 100.0)
    for _ in range(10):
        totals = np.minimum(totals * rng.lognormal(0.3, 0.3, len(totals)), 100)
    A = studies(rng.lognormal(0.3, 0.3, (60, 6)))
    options = {"initial": {"a": 100}, "horizon": 10, "ceiling": 100, "quantiles": [0.025]}
    assert held(xd.intervals(xd.project, A, runs=400, **options).sel(time=10), totals) >= 0.85


def test_what_a_function_makes_of_a_projection_is_widened_too():
    def question(A):
        total = xd.project(A, **CAPPED).total.sel(quantile=0.5)
        assert total.notnull().all()
        return {"last": total.sel(time=12, drop=True), "summed": total.sum()}

    found, own = xd.intervals(question, YEARS), xd.intervals(xd.project, YEARS, **CAPPED)
    np.testing.assert_allclose(found.last_low, own.total_low.sel(time=12, quantile=0.5), rtol=0.05)
    assert found.summed_low < 1.05 * own.total_low.sel(quantile=0.5).sum()
    plain = xd.intervals(xd.project, YEARS, initial={"a": 1}, horizon=1)
    assert set(own.variables) == set(plain.variables)


@pytest.mark.parametrize("options", [{"ceiling": 1000}, {"demographic": True}])
def test_what_passes_for_a_total_keeps_the_jackknifes_interval(options):
    """Arithmetic in place keeps a total's encoding, and a start can depend on the data."""

    def question(A):
        parts, start = xr.Dataset({"survival": 0 * A, "fecundity": A}), round(100 * A.mean().item())
        total = xd.project(parts, {"a": start}, horizon=3, runs=300, **options).total
        total = total.sel(quantile=0.5, drop=True)
        ratio = total.sel(treatment="one", time=3, drop=True).copy()
        ratio /= total.sel(treatment="other", time=3, drop=True)
        return {"ratio": ratio, "start": total.sel(time=0, drop=True)}

    A = xr.concat([YEARS, YEARS.roll(year=2)], "treatment").assign_coords(
        treatment=["one", "other"]
    )
    found = xd.intervals(question, A)
    for name in ("ratio", "start"):
        assert (found[f"{name}_sampling_se"] > 0).all()
        assert (
            found[f"{name}_high"] - found[f"{name}_low"] > 5 * found[f"{name}_sampling_se"]
        ).all()


def test_sweeps_and_chunks_give_each_case_its_own_interval():
    options = CAPPED | {"quantiles": [0.9, 0.1]}
    A = xr.concat([YEARS, 0.9 * YEARS], "site").chunk(site=1)
    lazy = xd.intervals(xd.project, A, **options | {"ceiling": [70, 100]})
    assert lazy.total_low.chunks is not None
    alone = xd.intervals(xd.project, 0.9 * YEARS, **options)
    xr.testing.assert_allclose(lazy[ENDS].isel(site=1, ceiling=1, drop=True).compute(), alone[ENDS])


def test_a_year_that_kills_everyone_leaves_the_jackknifes_interval():
    found = xd.intervals(xd.project, YEARS.where(YEARS.year != 2001, 0), **CAPPED)
    last = found.sel(time=12, quantile=0.5)
    assert last.total == last.total_low == 0 < last.total_high
    assert found.total_high.max() == 100


def test_years_that_are_all_but_alike_leave_the_simulations_error():
    A = by_year([[[1 + x * 1e-9]] for x in range(3)])
    options = {"initial": {"a": 1000}, "horizon": 5, "demographic": True, "runs": 200}
    last = xd.intervals(xd.project, xr.Dataset({"survival": 0 * A, "fecundity": A}), **options)
    last = last.sel(time=5)
    assert (last.total_se > 0).all()
    assert (last.total_high - last.total_low >= 3.9 * last.total_se).all()
