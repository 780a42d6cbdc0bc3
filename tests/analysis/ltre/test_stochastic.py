"""The stochastic life table response experiment."""

import numpy as np
import pytest
import xarray as xr
from helpers import REFERENCE, assert_agrees, by_year, field, published

import xdemog as xd

ENTRY = ["stage_to", "stage_from"]
BASE = by_year([[[0.1, 2], [0.3, 0.7]], [[0.1, 0.5], [0.5, 0.6]], [[0.1, 3], [0.2, 0.9]]])


def levels(control, treated):
    return xr.concat([control, treated], "treatment").assign_coords(
        treatment=["control", "treated"]
    )


def effect_of(A, **options):
    return xd.stochastic_ltre(A, reference="control", steps=3000, **options).sel(
        treatment="treated"
    )


def test_primula_sums_to_the_difference_in_growth():
    result = xd.stochastic_ltre(field("primula_veris").mean("population"), reference="mown")
    mown, grazed = (
        REFERENCE["primula_veris"]["driver"][x]["log_lambda_s"] for x in ("mown", "grazed")
    )
    assert result.contribution.sel(treatment="grazed").sum() == pytest.approx(-0.0825, abs=5e-4)
    assert_agrees(
        result, "effect", grazed[0] - mown[0], np.hypot(grazed[1], mown[1]), treatment="grazed"
    )
    assert_agrees(result, "residual", 0)
    assert list(result.component) == ["mean", "variability"]
    assert result.converged.all()


def test_entries_that_span_many_decades_leave_no_residual():
    A = published("mimulus_cardinalis").mean("population")
    result = xd.stochastic_ltre(A, reference="central", steps=10_000)
    assert_agrees(result, "residual", 0)
    assert result.residual_se.max() < 1e-3 * abs(result.effect).max()


@pytest.mark.parametrize("worst", [0.45, 0.2, 0.01, 1e-6])
def test_one_stage_has_a_closed_form(worst):
    control, treated = np.array([0.5, 2, 1]), np.array([worst, 3, 4])
    result = effect_of(levels(*(by_year(x[:, None, None]) for x in (control, treated))))
    delta = treated - control
    slope = np.log(treated / control) / delta / 3
    expected = [slope.sum() * delta.mean(), slope @ (delta - delta.mean())]
    np.testing.assert_allclose(result.contribution.squeeze(), expected, rtol=1e-7)


def test_identical_levels_give_zeros():
    result = effect_of(levels(BASE, BASE))
    assert all((result[name] == 0).all() for name in ["contribution", "effect", "residual"])


def test_swapping_the_reference_flips_the_sign():
    A = levels(BASE, BASE**2)
    back = xd.stochastic_ltre(A, reference="treated", steps=3000).sel(treatment="control")
    np.testing.assert_allclose(back.contribution, -effect_of(A).contribution, rtol=1e-9)


@pytest.mark.parametrize(
    ("shift", "component"), [([0.2] * 3, "mean"), ([0.1, -0.3, 0.2], "variability")]
)
def test_one_difference_is_credited_to_its_entry_and_component(shift, component):
    treated = BASE.copy()
    treated[:, 1, 0] += shift
    result = effect_of(levels(BASE, treated))
    own = result.contribution.sel(component=component, stage_to="b", stage_from="a").item()
    assert abs(result.contribution).sum() == pytest.approx(abs(own), rel=1e-12)
    assert_agrees(result, "effect", own, result.residual_se.item())


def fire_regimes():
    frequency = xr.DataArray([0.5, 0.8], coords={"treatment": ["control", "treated"]})
    return xd.Markov.two_state([2001, 2002], frequency=frequency, autocorrelation=0.3)


def test_a_change_of_environment_alone_is_credited_to_the_entries_that_vary():
    A, environment = BASE[:2], fire_regimes()
    result = effect_of(A, environment=environment)
    growth = xd.stochastic_growth_rate(A, environment=environment, steps=3000).log_lambda_s
    assert result.effect == pytest.approx(growth.diff("treatment").item(), abs=1e-12)
    assert (result.contribution.sel(component=["mean", "variability"]) == 0).all()
    assert result.contribution.sel(component="environment")[0, 0] == pytest.approx(0, abs=1e-15)
    assert_agrees(result, "residual", 0)


def test_matrices_and_environment_can_both_differ():
    A, environment = levels(BASE[:2], BASE[:2] ** 2), fire_regimes()
    result = effect_of(A, environment=environment)
    growth = xd.stochastic_growth_rate(A, environment=environment, steps=3000).log_lambda_s
    assert result.effect == pytest.approx(growth.diff("treatment").item(), abs=1e-12)
    assert (abs(result.contribution.sum(ENTRY)) > 1e-4).all()
    assert_agrees(result, "residual", 0)
    options = {"environment": environment, "steps": 3000}
    back = xd.stochastic_ltre(A, reference="treated", **options).sel(treatment="control")
    np.testing.assert_allclose(back.contribution, -result.contribution, rtol=1e-7, atol=1e-12)


def test_the_mean_can_be_the_reference():
    A = levels(BASE, BASE**2)
    result = xd.stochastic_ltre(A, reference="mean", steps=3000)
    own, middle = (xd.stochastic_growth_rate(x, steps=3000) for x in (A, A.mean("treatment")))
    np.testing.assert_allclose(result.effect, own.log_lambda_s - middle.log_lambda_s)


def test_a_missing_cell_is_named():
    A = levels(BASE, (BASE**2).where(BASE.year != 2002))
    with pytest.raises(xd.InputError, match="first: treatment 'treated', year 2002"):
        effect_of(A)
    shared = effect_of(A.where(A.notnull().all("treatment")))
    xr.testing.assert_allclose(shared, effect_of(A.drop_sel(year=2002)))


def test_extinction_has_no_decomposition():
    with pytest.warns(xd.DemographyWarning, match="Extinction is certain"):
        result = effect_of(levels(BASE, BASE.where(BASE.year != 2002, 0)))
    assert result.effect == -np.inf
    assert result.contribution.isnull().all()


def test_a_change_of_leading_class_is_reported():
    control = by_year([[[1.2, 0], [0.1, 0.5]], [[1.0, 0], [0.1, 0.6]]])
    treated = by_year([[[0.3, 0], [0.1, 0.9]], [[0.4, 0], [0.1, 0.8]]])
    with pytest.warns(xd.DemographyWarning, match="did not settle|does not forget"):
        result = effect_of(levels(control, treated))
    assert not result.converged
    assert abs(result.residual) < 0.02


def test_a_change_of_leading_class_beside_an_end_is_not_missed():
    """The second class leads for the last 1% of the line, past the nodes of a coarse rule."""
    years = np.array([0.8, 1.25])[:, None, None]
    control, treated = (by_year(years * [[1, 0], [0, x]]) for x in (0.01, 1.01))
    with pytest.warns(xd.DemographyWarning):
        result = effect_of(levels(control, treated))
    assert result.effect == pytest.approx(np.log(1.01))
    assert not result.converged
    assert not result.contribution.sum(skipna=False) < np.log(1.01) / 2


def test_each_line_gets_the_answer_that_it_gets_alone():
    sites = [levels(BASE, BASE * [[1, x], [x, 1]]) for x in (1.01, 3, 1e-4)]
    sites.append(sites[1].where(sites[1].year != 2002))
    together = effect_of(xr.concat(sites, "site"))
    for place, site in enumerate(sites):
        xr.testing.assert_allclose(together.isel(site=place), effect_of(site), atol=1e-12)


def test_davison_is_the_log_differences_times_the_elasticities_at_the_midpoint():
    mean = BASE.mean("year")
    treated = 1.1 * mean + 0.8 * (BASE - mean)
    result = effect_of(levels(BASE, treated), method="davison")
    midpoint = xd.stochastic_elasticity((BASE + treated) / 2, steps=3000)
    for part, ratio in [("mean", 1.1), ("variability", 0.8)]:
        expected = np.log(ratio) * midpoint[f"elasticity_{part}"].values
        assert_agrees(result, "contribution", expected, component=part)
    # A midpoint rule's error is of the third order in the difference.
    nearer = levels(BASE, BASE + (treated - BASE) * xr.DataArray([0.1, 0.05], dims="size"))
    residuals = xd.stochastic_ltre(nearer, reference="control", method="davison").residual
    larger, smaller = residuals.sel(treatment="treated").values
    assert 6 < larger / smaller < 10
    assert result.attrs["decomposition"] == "davison"


def test_only_the_path_depends_on_how_the_years_are_paired():
    rotated = levels(BASE, BASE.roll(year=1))
    assert abs(effect_of(rotated).contribution).max() > 1e-3
    assert abs(effect_of(rotated, method="davison").contribution).max() < 1e-12

    treated = BASE ** xr.DataArray([0.9, 1.1], coords={"stage_to": BASE.stage_to})
    one, other = (effect_of(levels(BASE, treated.roll(year=i)), method="davison") for i in (0, 1))
    assert_agrees(one, "contribution", other.contribution.values, other.contribution_se.values)


def test_davison_needs_no_shared_years():
    later = (0.9 * BASE).assign_coords(year=[2011, 2012, 2013])
    A = levels(*xr.align(BASE, later, join="outer"))
    with pytest.warns(xd.DemographyWarning, match="includes the difference between their years"):
        result = effect_of(A, method="davison")
    assert_agrees(result, "effect", np.log(0.9))
    assert_agrees(result, "residual", 0)


def test_davison_from_a_constant_reference_has_no_infinite_log():
    mean = BASE.mean("year").broadcast_like(BASE)
    with pytest.warns(xd.DemographyWarning, match="0 on one side only"):
        result = effect_of(levels(mean, mean + 0.2 * (BASE - mean)), method="davison")
    variability = result.contribution_by_component.sel(component="variability")
    assert variability.item() == pytest.approx(result.effect.item(), rel=0.02)
