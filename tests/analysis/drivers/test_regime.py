"""Sensitivities to the environment's probabilities."""

import functools

import numpy as np
import pytest
import textbook
import xarray as xr
from helpers import assert_agrees, by_year, chain, field, published
from hypothesis import given, settings
from hypothesis import strategies as st

import xdemog as xd

P = np.array([[0.6, 0.2, 0.1], [0.4, 0.5, 0.2], [0.0, 0.3, 0.7]])
MATRICES = np.random.default_rng(3).uniform(0.3, 1, (3, 2, 2)) * [[1, 3], [0.5, 1]]


def shifted(transitions, i, columns, h):
    """Raise row i of the columns by h, and shrink the rest of them in proportion."""
    moved = transitions.copy()
    moved[:, columns] *= 1 - h / (1 - transitions[i, columns])
    moved[i, columns] = transitions[i, columns] + h
    return moved


def summed_growth(transitions, depth=11):
    """log λs of `MATRICES` as a sum over all runs of states, which has no noise."""
    chances = textbook.frequencies(transitions)
    for _ in range(depth - 1):
        chances = transitions[:, :, None] * chances.reshape(3, -1)
    return chances.ravel() @ last_growth(depth)


@functools.cache
def last_growth(depth):
    u = np.ones((1, 2))
    for _ in range(depth):
        u = (u / u.sum(1, keepdims=True) @ MATRICES.mT).reshape(-1, 2)
    return np.log(u.sum(1))


def exact_slope(transitions, i, columns):
    down, up = (summed_growth(shifted(transitions, i, columns, h)) for h in (-1e-5, 1e-5))
    return (up - down) / 2e-5


def test_andropogon_agrees_with_the_finite_differences():
    fire = xd.Markov([[0.8, 0.6], [0.2, 0.4]], states=["burned", "unburned"])
    result = xd.environment_sensitivity(published("andropogon"), dim="treatment", environment=fire)
    found = result.sensitivity.to_series()
    assert found["unburned", "burned"] == pytest.approx(-1.319, abs=5e-4)
    assert found["burned", "unburned"] == pytest.approx(0.487, abs=5e-4)


def test_each_transition_is_a_finite_difference_with_an_honest_error():
    expected = [[exact_slope(P, i, j) for j in range(3)] for i in range(3)]
    runs = [
        xd.environment_sensitivity(by_year(MATRICES), environment=chain(P), steps=200, seed=seed)
        for seed in range(20)
    ]
    scores = np.array([(x.sensitivity - expected) / x.sensitivity_se for x in runs])
    assert abs(scores.mean(0)).max() < 1
    assert 0.8 < scores.std() < 1.3


def test_each_frequency_is_a_finite_difference_even_if_it_is_zero():
    weights = [0.7, 0.3, 0]
    environment = xd.IID(dict(zip([2001, 2002, 2003], weights, strict=True)))
    result = xd.environment_sensitivity(by_year(MATRICES), environment=environment, steps=3000)
    every = textbook.independent(weights)
    assert_agrees(result, "sensitivity", [exact_slope(every, i, [0, 1, 2]) for i in range(3)])
    assert result.sensitivity.dims == ("year",)


def test_a_disturbance_that_never_comes_has_the_sensitivity_of_its_first_visit():
    never = xd.IID({2001: 1, 2002: 0})
    result = xd.environment_sensitivity(by_year(MATRICES[:2]), environment=never, steps=99)
    expected = exact_slope(textbook.independent([1, 0, 0]), 1, [0, 1, 2])
    np.testing.assert_allclose(result.sensitivity, [-expected, expected], atol=1e-5)


def test_the_error_allows_for_a_state_too_rare_to_be_met():
    every = textbook.independent([0.9999, 0.00009, 0.00001])
    result = xd.environment_sensitivity(by_year(MATRICES), environment=chain(every), steps=200)
    assert_agrees(result, "sensitivity", exact_slope(every, 1, 0), state_to=2002, state_from=2001)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_with_one_stage_only_the_frequencies_matter(seed):
    rng = np.random.default_rng(seed)
    growth, transitions = rng.lognormal(size=4), rng.dirichlet(np.ones(4), 4).T
    other = rng.dirichlet(np.ones(4), 4).T
    result = xd.environment_sensitivity(
        by_year(growth[:, None, None]),
        environment=chain(transitions),
        towards=chain(other),
        steps=99,
    )
    down, up = (
        textbook.frequencies(transitions + h * (other - transitions)) for h in (-1e-5, 1e-5)
    )
    assert result.sensitivity_towards == pytest.approx(
        (up - down) @ np.log(growth) / 2e-5, abs=1e-7
    )


def test_cohorts_that_never_meet_are_followed_apart():
    # A strict biennial grows by the mean of the logarithms of its two entries.
    biennial = MATRICES * [[0, 1], [1, 0]]
    alike = np.sqrt(biennial[:, :1, 1:] * biennial[:, 1:, :1])
    found, expected = (
        xd.environment_sensitivity(by_year(x), environment=chain(P), steps=500)
        for x in (biennial, alike)
    )
    assert found.converged
    assert_agrees(found, "sensitivity", expected.sensitivity.values)


def test_stages_that_do_not_set_the_growth_rate_do_not_matter():
    wider = np.zeros((3, 4, 4))
    wider[:, :2, :2], wider[:, 2, 1:3], wider[:, 0, 3], wider[:, 3, 3] = MATRICES, 0.5, 9, 0.2
    found, expected = (xd.environment_sensitivity(by_year(x), steps=500) for x in (wider, MATRICES))
    np.testing.assert_allclose(found.sensitivity, expected.sensitivity, atol=1e-8)


def test_an_unobserved_year_is_passed_over():
    A = by_year(MATRICES)
    result = xd.environment_sensitivity(A.where(A.year != 2002), steps=500)
    alone = xd.environment_sensitivity(A.drop_sel(year=2002), steps=500)
    xr.testing.assert_allclose(result.drop_sel(year=2002), alone)
    assert result.sensitivity.sel(year=2002).isnull()


def test_a_transition_that_would_be_fatal_has_an_infinite_sensitivity():
    matrices = MATRICES.copy()
    matrices[0, 0], matrices[2, :, 1] = 0, 0  # the first year leaves only what the third kills
    with pytest.warns(xd.DemographyWarning, match="extinction certain.*state_to 2003"):
        result = xd.environment_sensitivity(by_year(matrices), environment=chain(P), steps=500)
    assert result.sensitivity[2, 0] == -np.inf
    assert np.isfinite(result.sensitivity).sum() == 8


def test_a_rotation_has_sensitivities_only_for_the_transitions_that_it_lacks():
    rotation = np.roll(np.eye(3), 1, axis=0)
    with pytest.warns(xd.DemographyWarning, match="probability is 1 already in 3 of 9"):
        result = xd.environment_sensitivity(
            by_year(MATRICES), environment=chain(rotation), steps=99
        )
    np.testing.assert_array_equal(result.sensitivity.isnull(), rotation)
    assert result.sensitivity[0, 0] == pytest.approx(exact_slope(rotation, 0, 0), abs=1e-6)


def test_ardisia_gains_from_hurricanes_as_a_finite_difference_says():
    A, chains = field("ardisia"), field("ardisia_habitat_transitions")
    now, more = (xd.Markov(chains.sel(hurricane_probability=p, drop=True)) for p in (0.081, 0.81))
    result = xd.environment_sensitivity(A, dim="habitat", environment=now, towards=more, steps=5000)
    step = xr.DataArray([-0.005, 0.005], dims="side") * (more.transitions - now.transitions)
    moved = xd.Markov(now.transitions + step)
    growth = xd.stochastic_growth_rate(A, dim="habitat", environment=moved)
    error = np.hypot(*growth.log_lambda_s_se.values) / 0.01
    assert_agrees(
        result, "sensitivity_towards", growth.log_lambda_s.diff("side").item() / 0.01, error
    )


def test_towards_must_be_of_the_environments_kind():
    with pytest.raises(xd.InputError, match=r"towards= must be an xd\.IID"):
        xd.environment_sensitivity(by_year(MATRICES), towards=chain(P))


@pytest.mark.parametrize("memory", [False, True])
def test_each_set_of_a_batch_gets_the_answer_that_it_gets_alone(memory):
    A = published("mimulus_lewisii").mean("population").isel(treatment=0, drop=True)
    no_seed_bank = A.where((A.stage_to != A.stage_to[0]) & (A.stage_from != A.stage_from[0]), 0)
    sets = [A, A**1.5, no_seed_bank, *(A.where(A.year != x) for x in A.year.values[:2])]
    chain = xd.Markov([[0.5, 0.2, 0], [0.5, 0.3, 0.4], [0, 0.5, 0.6]], states=A.year.values)
    options = {"environment": chain if memory else None, "steps": 2000}
    sets = sets[:3] if memory else sets
    together = xd.environment_sensitivity(xr.concat(sets, "set"), **options)
    for place, one in enumerate(sets):
        alone = xd.environment_sensitivity(one, **options)
        xr.testing.assert_allclose(together.isel(set=place), alone, atol=1e-12)
