"""Intervals, against textbook formulas, reference values and the truth of simulated studies."""

import json

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import REFERENCE, ROOT, by_year, field, published
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import xdemog as xd

HUDSONIA = published("hudsonia")
MIMULUS = published("mimulus_lewisii")
RANGE = {"low": "central", "high": "marginal"}
NAN = np.nan


def scalars(values, **coords):
    """Matrices of one stage, whose growth rates are the `values`."""
    return xd.from_array(np.array(values, float)[..., None, None], stages=["a"], **coords)


def mean_over(*dims):
    return lambda A: A.mean([*dims, "stage_to", "stage_from"]).rename("x")


def ends(result, name="x"):
    return result[f"{name}_low"].values, result[f"{name}_high"].values


@pytest.mark.parametrize(
    ("name", "pair"),
    [("primula_veris", {"low": "mown", "high": "grazed"}), ("mimulus_lewisii", RANGE)],
)
def test_errors_agree_with_the_reference(name, pair):
    A = (MIMULUS if name == "mimulus_lewisii" else field(name)).mean("population")
    result = xd.intervals(xd.driver_elasticity, A, **pair)
    for variable, errors in REFERENCE["jackknife_over_years"][name].items():
        found = result[f"{variable}_sampling_se"].sel(treatment=list(errors))
        # The reference is simulated too: it has 0.0145 where a million steps give 0.01433.
        assert_allclose(found, list(errors.values()), rtol=0.02, atol=1e-9)
    plain = xd.driver_elasticity(A, **pair)
    xr.testing.assert_equal(result[list(plain)], plain)
    assert "difference_low" not in result
    assert json.loads(result.attrs["sampled"]) == {"year": A.sizes["year"]}


@given(st.lists(st.integers(1, 1000), min_size=2, max_size=8, unique=True), st.floats(0.5, 0.99))
def test_a_mean_gets_students_interval(values, level):
    # A value at the mean would cost a degree of freedom, as a year that is not used does.
    values = np.sqrt(values) + np.cbrt(values)
    result = xd.intervals(mean_over("year"), scalars(values, year=range(len(values))), level=level)
    assert_allclose(result.x_sampling_se, stats.sem(values))
    expected = stats.ttest_1samp(values, 0).confidence_interval(level)
    assert_allclose(ends(result), expected, atol=1e-9)


def test_a_unit_at_the_mean_still_counts():
    result = xd.intervals(mean_over("year"), scalars([1, 2, 3], year=range(3)))
    assert_allclose(result.x_sampling_se, stats.sem([1, 2, 3]))


def test_each_treatment_counts_its_own_years():
    values = [[1, 4, 2, 8, 5, 9], [NAN, 3, NAN, 1, 7, NAN]]
    result = xd.intervals(mean_over("year"), scalars(values, treatment=["a", "b"], year=range(6)))
    expected = stats.ttest_1samp(values, 0, axis=1, nan_policy="omit").confidence_interval()
    assert_allclose(ends(result), expected)


@pytest.mark.parametrize("nested", [False, True])
def test_shared_sites_stay_paired_and_nested_ones_are_sampled_within(nested):
    a, b = [1, 4, 2.2], [2, 7, 3, 9][: 3 + nested]
    values = [a + [NAN] * 4, [NAN] * 3 + b] if nested else [a, b]
    A = scalars(values, treatment=["a", "b"], population=range(len(values[0])))
    result = xd.intervals(lambda A: mean_over("population")(A).diff("treatment").squeeze(), A)
    test = stats.ttest_ind(b, a, equal_var=False) if nested else stats.ttest_rel(b, a)
    assert_allclose(ends(result), test.confidence_interval())
    assert json.loads(result.attrs["sampled"]) == {"population": len(values[0])}


def test_years_and_sites_add_their_variances():
    values = np.random.default_rng(0).uniform(1, 2, (4, 5))
    A = scalars(values, population=range(4), year=range(5))
    result = xd.intervals(mean_over("year", "population"), A, over=["year", "population"])
    assert_allclose(result.x_sampling_se, np.hypot(*(stats.sem(values.mean(i)) for i in (0, 1))))


def test_a_dim_that_would_be_kept_is_averaged_first():
    with pytest.warns(xd.DemographyWarning, match="years are sampled.*averaged"):
        result = xd.intervals(xd.growth_rate, HUDSONIA)
    assert result.attrs["averaged_over"] == "year"
    own = xd.intervals(lambda A: xd.growth_rate(A.mean("year")), HUDSONIA)
    xr.testing.assert_allclose(result, own)
    with pytest.warns(xd.DemographyWarning, match="populations are sampled"):
        result = xd.intervals(xd.driver_elasticity, MIMULUS, over="population", steps=2000, **RANGE)
    assert result.elasticity_low.dims == ("treatment",)
    assert result.elasticity_low.notnull().all()


def test_sites_of_different_years_are_not_averaged_in_silence():
    A = scalars([[1, 1.1, NAN], [NAN, 2, 2.1]], population=["n", "s"], year=range(3))
    with pytest.warns(xd.DemographyWarning, match="pass for weather"):
        xd.intervals(xd.stochastic_growth_rate, A, over="population")


def test_means_over_different_years_are_not_set_side_by_side_in_silence():
    A = scalars([[1, 1.1, NAN], [NAN, 2, 2.1]], treatment=["a", "b"], year=range(3))
    with pytest.warns(xd.DemographyWarning, match="rest on different years"):
        xd.intervals(xd.growth_rate, A)


def test_a_function_that_knows_nothing_of_labels_gets_the_same_interval():
    def plain(A):
        return max(abs(np.linalg.eigvals(A.values.mean(axis=0))))

    result = xd.intervals(plain, HUDSONIA)
    ours = xd.intervals(lambda A: xd.growth_rate(A.mean("year")), HUDSONIA)
    assert_allclose(result.estimate_sampling_se, ours.growth_rate_sampling_se)


def test_options_may_stand_before_the_data():
    cycle = xd.LifeCycle(["a"], {"a -> a": "s + f"})
    rates = xr.DataArray(
        [[0.5, 0.2], [0.7, 0.9], [0.4, 0.5]], {"year": [1, 2, 3], "rate": ["s", "f"]}
    )
    result = xd.intervals(xd.stochastic_rate_elasticity, rates, cycle=cycle)
    assert_allclose(result.log_lambda_s_sampling_se, stats.sem(np.log(rates.sum("rate"))))
    by_name = xd.intervals(xd.stochastic_rate_elasticity, rates.to_dataset("rate"), cycle=cycle)
    xr.testing.assert_allclose(by_name, result)


def test_intervals_stay_within_the_range():
    with pytest.warns(xd.DemographyWarning, match="averaged"):
        shares = xd.intervals(xd.elasticity, HUDSONIA.isel(year=[0, 1]))
    low, high = ends(shares, "elasticity")
    assert (
        (low >= 0) & (low <= shares.elasticity) & (shares.elasticity <= high) & (high <= 1)
    ).all()
    assert (high[shares.elasticity == 0] == 0).all()


@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize("sign", [1, -1])
def test_a_difference_does_not_borrow_the_range_of_its_terms(sign):
    def question(A):
        growth = xd.growth_rate(A.mean("year"))
        one, other = (growth.isel(treatment=i, drop=True) for i in [0, 1][::sign])
        in_place = one.copy()
        in_place -= other
        joined, both = (xr.concat([one, x], "kind") for x in (one - other, other))
        return {"plain": one - other, "in_place": in_place, "joined": joined, "both": both}

    found = xd.intervals(question, published("mimulus_lewisii").mean("population"))
    assert found.plain_low < 0 < found.plain_high
    assert_allclose(ends(found, "in_place"), ends(found, "plain"))
    assert_allclose(ends(found.isel(kind=1), "joined"), ends(found, "plain"))
    assert (found.both_low > 0).all()


def test_the_unit_without_which_there_is_no_answer_is_named():
    A = by_year([[[0, 2], [0.5, 0]], [[0, 0], [0.4, 0]], [[0, 0], [0.6, 0]]])
    with pytest.warns(xd.DemographyWarning, match="Without year 2001, an answer is undefined"):
        result = xd.intervals(lambda A: np.log(xd.growth_rate(A.mean("year"))), A)
    assert np.isfinite(result.growth_rate)
    assert np.isnan(ends(result, "growth_rate")).all()


def test_with_no_replicates_the_data_cannot_tell():
    with pytest.warns(xd.DemographyWarning, match="cannot tell"):
        result = xd.intervals(xd.growth_rate, published("andropogon"))
    assert result.growth_rate.notnull().all()
    assert result.growth_rate_low.isnull().all()


def test_a_site_with_no_fellow_gives_no_interval():
    A = scalars([[1, 2, NAN], [NAN, NAN, 5]], treatment=["a", "b"], population=list("xyz"))
    with pytest.warns(xd.DemographyWarning, match="No other population shares a group with 'z'"):
        result = xd.intervals(mean_over("population"), A)
    assert_allclose(result.x_sampling_se, [0.5, NAN])


def test_years_that_are_compared_are_not_sampled():
    A = MIMULUS.sel(treatment="central").dropna("population", how="all")
    with pytest.warns(xd.DemographyWarning, match="populations are sampled"):
        result = xd.intervals(xd.ltre, A, factor="year", reference=2000)
    assert result.effect_low.dims == ("year",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": "plot"}, "Only a census knows its plots.*Choose from 'year'"),
        ({"over": "years"}, "no 'years' to sample"),
        ({"over": []}, "is empty"),
        ({"level": 95}, "level=0.95"),
        ({"smooth": True}, "only to a census"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(xd.InputError, match=message):
        xd.intervals(xd.stochastic_growth_rate, HUDSONIA, **options)


def test_it_stays_lazy_and_survives_saving(tmp_path):
    A = MIMULUS.mean("population")
    eager = xd.intervals(xd.driver_elasticity, A, steps=2000, **RANGE)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = xd.intervals(xd.driver_elasticity, A.chunk(treatment=1), steps=2000, **RANGE)
    xr.testing.assert_allclose(lazy.compute(), eager)
    xd.save(eager, tmp_path / "a.nc")
    xr.testing.assert_identical(xd.load(tmp_path / "a.nc"), eager)


def test_parts_give_what_their_sum_does():
    parts = xd.split_matrices(HUDSONIA, offspring=["seed", "seedling"])
    one, other = (xd.intervals(xd.stochastic_growth_rate, x, steps=2000) for x in (parts, HUDSONIA))
    xr.testing.assert_allclose(one, other)


def plots_census(survivors):
    """One year of plots of 100 plants."""
    rows = [
        (plot, tag, year, "old")
        for plot, count in enumerate(survivors)
        for year, alive in [(2001, 100), (2002, count)]
        for tag in range(alive)
    ]
    table = pd.DataFrame(rows, columns=["plot", "tag", "year", "stage"])
    return xd.read_census(
        table, stages=["old"], individual=["plot", "tag"], plot="plot", offspring={"old": 1}
    )


@pytest.mark.filterwarnings("ignore:.*no recruits")
def test_one_year_of_a_census_is_a_sample_of_its_plots_or_individuals():
    survivors = [20, 30, 45, 55, 70, 80]
    census = plots_census(survivors)
    plots = xd.intervals(xd.growth_rate, census)
    assert json.loads(plots.attrs["sampled"]) == {"plot": 6}
    assert_allclose(plots.growth_rate_sampling_se, stats.sem(survivors) / 100)
    individuals = xd.intervals(xd.growth_rate, census, over="individual")
    binomial = np.sqrt(sum(k * (100 - k) / 99 for k in survivors)) / 600
    assert_allclose(individuals.growth_rate_sampling_se, binomial, rtol=3 / np.sqrt(2 * 400))


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return __import__("interval_coverage")


@pytest.mark.parametrize(("name", "years"), [("short-lived", 3), ("herb", 5)])
def test_intervals_from_matrices_cover(study, name, years):
    held, unknown = study.of_matrices(name, years, studies=100).T
    assert (unknown == 0).all()
    assert (held >= [0.9, 0.9, 0.9, 0.75]).all(), held
    assert held[:3].mean() <= 0.98


@pytest.mark.filterwarnings("ignore::xdemog.DemographyWarning")
def test_sampling_noise_does_not_pass_for_weather(study):
    rng, plant = np.random.default_rng(0), study.PLANTS["herb"]
    constant = study.populations.years(plant, 8, rng, swings=0)
    censuses = [study.populations.census(plant, constant, rng, 100) for _ in range(24)]
    options = {"steps": 1000, **study.PAIR}
    estimates = xr.concat([xd.estimate_matrices(x, fill="pooled").matrices for x in censuses], "i")
    # The truth is 0, so the mean over the studies is the bias.
    bias = xd.driver_elasticity(estimates, **options).elasticity_variability.mean("i")
    assert (abs(bias) > 0.003).all()
    few = [xd.intervals(xd.driver_elasticity, x, fill="pooled", **options) for x in censuses[:3]]
    result = xr.concat(few, "i")
    removed = result.elasticity_variability - result.elasticity_variability_corrected
    assert (abs(bias - removed.mean("i")) < abs(bias) / 2).all()
    low, high = ends(result, "elasticity_variability")
    assert ((low <= 0) & (high >= 0)).all()


@pytest.mark.filterwarnings("ignore::xdemog.DemographyWarning")
def test_the_few_draws_of_a_costly_analysis_remove_the_bias_too(study):
    rng, plant = np.random.default_rng(1), study.PLANTS["herb"]
    constant = study.populations.years(plant, 8, rng, swings=0)
    censuses = [study.populations.census(plant, constant, rng, 100) for _ in range(24)]
    estimates = xr.concat([xd.estimate_matrices(x, fill="pooled").matrices for x in censuses], "i")
    growth = xd.stochastic_growth_rate(estimates, steps=1000).log_lambda_s
    true = study.populations.matrices(plant, constant).mean("year")
    # The part of the error that is linear in the matrices has a mean of 0, and is only noise.
    linear = xr.dot(xd.sensitivity(true), estimates.mean("year") - true, dim=true.dims[-2:])
    bias = (growth - np.log(xd.growth_rate(true)) - linear / xd.growth_rate(true)).mean()
    options = {"fill": "pooled", "steps": 1000, "intensity": [0, 1], **study.PAIR}
    curves = xr.concat([xd.intervals(xd.driver_response, x, **options) for x in censuses[:3]], "i")
    assert bias < -0.001
    removed = (curves.log_lambda_s - curves.log_lambda_s_corrected).mean()
    assert abs(removed - bias) < abs(bias) / 4


def test_sets_that_a_site_leaves_as_they_were_get_their_own_answers():
    """Sites nested in treatments repeat sets, which are simulated once. Each treatment has two."""
    A = published("mimulus_lewisii")
    with pytest.warns(xd.DemographyWarning, match="The populations are sampled"):
        found = xd.intervals(xd.stochastic_growth_rate, A, over="population", steps=2000)
    apart = xd.stochastic_growth_rate(A, steps=2000).log_lambda_s
    by_hand = (apart.max("population") - apart.min("population")) / 2
    assert_allclose(found.log_lambda_s_sampling_se, by_hand, rtol=1e-9)


def test_smoothing_does_not_hide_the_variation_between_years():
    census = xd.datasets.load("simulated_census")
    plain, smoothed = (
        xd.intervals(xd.stochastic_growth_rate, census, smooth=x, steps=2000) for x in (False, True)
    )
    assert_allclose(smoothed.log_lambda_s_sampling_se, plain.log_lambda_s_sampling_se, rtol=0.15)


def test_the_entries_of_a_census_stay_within_their_ranges():
    census = xd.datasets.load("simulated_census")
    result = xd.intervals(xd.estimate_matrices, census, over="individual")
    assert result.matrices_low.min() >= 0
    assert result.survival_high.max() <= 1
    assert "year" in result.survival_high.dims


def test_a_matrix_that_has_no_parts_still_counts_in_a_mean():
    parts = xd.split_matrices(HUDSONIA, offspring=["seed", "seedling"])
    parts = parts.assign({x: parts[x].where(parts.year > 1985) for x in ("survival", "fecundity")})
    with pytest.warns(xd.DemographyWarning, match="averaged"):
        result = xd.intervals(xd.growth_rate, parts)
    assert_allclose(result.growth_rate, xd.growth_rate(HUDSONIA.mean("year")))


def test_two_years_leave_room_for_less_variability_as_well_as_more():
    result = xd.intervals(xd.stochastic_elasticity, scalars([0.7, 1.2], year=[1, 2]))
    low, high = ends(result, "elasticity_variability")
    assert low < 100 * result.elasticity_variability < result.elasticity_variability / 3 < high


def test_an_answer_for_each_year_has_no_interval_of_no_width():
    def both(A):
        return {"yearly": xd.growth_rate(A), "of_mean": xd.growth_rate(A.mean("year"))}

    with pytest.warns(xd.DemographyWarning, match="one year owes nothing to the others"):
        assert xd.intervals(both, HUDSONIA).yearly_low.isnull().all()
    census = xd.datasets.load("simulated_census")
    table = xd.intervals(xd.life_table, census, dim="year", ages=3).sel(age=1)
    assert (table.survivorship_high > table.survivorship_low).all()


def test_vital_rates_get_intervals():
    parts = xd.split_matrices(HUDSONIA, offspring=["seed", "seedling"])
    with pytest.warns(xd.DemographyWarning, match="averaged"):
        result = xd.intervals(xd.vital_rates, parts)
    estimate, low, high, _ = result.values()
    assert ((low <= estimate) & (estimate <= high) & (low >= 0)).all()


def test_an_answer_that_one_year_alone_moves_is_widened_by_the_freedom_of_all_the_years():
    A = xd.from_array(np.array([1, 1, 1, 1, 1.1])[:, None, None], stages=["a"], year=range(5))
    found = xd.intervals(lambda A: A.max().item(), A)
    # With one degree of freedom for the variance between years, the upper end would pass 20.
    assert 1.1 < found.estimate_high < 3
