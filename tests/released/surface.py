"""What a program can rely on: signatures, the variables and dims of results, and flags.

Run with a release on the path, it prints that release's record:

    python tests/released/surface.py > tests/released/VERSION.json
"""

import argparse
import inspect
import json
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import xdemog as xd
from xdemog.cli import make_parser


def signatures(database):
    """Each public callable's parameters, as [name, kind, default]. A property has none."""
    owners = {"": xd, "plot.": xd.plot, "datasets.": xd.datasets}
    found = {
        at + name: getattr(owner, name) for at, owner in owners.items() for name in owner.__all__
    }
    classes = {name: x for name, x in found.items() if inspect.isclass(x)}
    for name, owner in (classes | {"database": type(database)}).items():
        if not issubclass(owner, Exception):
            found |= {f"{name}.{x}": getattr(owner, x) for x in dir(owner) if not x.startswith("_")}
    return {name: _parameters(x) for name, x in found.items()}


def _parameters(thing):
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    return [
        [x.name, x.kind.name, None if x.default is x.empty else repr(x.default)]
        for x in inspect.signature(thing).parameters.values()
    ]


def flags():
    """Each command's flags, as [how many values, default, whether it is required, choices]."""
    parser = make_parser()
    (commands,) = (x for x in parser._actions if isinstance(x, argparse._SubParsersAction))
    return {
        command: {
            flag: [x.nargs, x.default, x.required, sorted(x.choices or [])]
            for x in own._actions
            for flag in x.option_strings or [x.metavar]
        }
        for command, own in {"": parser, **commands.choices}.items()
    }


def results(database):
    """The dims of each variable and coordinate of each kind of result."""
    with warnings.catch_warnings(action="ignore", category=xd.DemographyWarning):
        found = _calls(database)
    datasets = {
        name: x if isinstance(x, xr.Dataset) else x.to_dataset() for name, x in found.items()
    }
    return {
        name: {str(key): list(value.dims) for key, value in result.variables.items()}
        for name, result in datasets.items()
    }


def _calls(database):
    cycle = xd.LifeCycle(["a", "b"], {"a -> b": "s", "b -> b": "s * p", "b -> a": "f"})
    labels = {"treatment": ["low", "high"], "year": [2001, 2002, 2003], "rate": list("psf")}
    rates = xr.DataArray(np.random.default_rng(0).uniform(0.2, 0.9, (2, 3, 3)), coords=labels)
    A, census = cycle.matrices(rates), xd.datasets.load("simulated_census")
    few, pair, against = {"steps": 50}, {"low": "low", "high": "high"}, {"reference": "low"}
    sets = {"sets": {"early": [2001]}}
    chain = xd.Markov.from_sequence([2001, 2002, 2003, 2001, 2003], cyclic=True)
    parts, now = xd.split_matrices(A, offspring=["a"]), {"initial": {"b": 20}, "horizon": 2}
    plain = """damping_ratio diagnose elasticity growth_rate mean_matrix megamatrix
        megamatrix_elasticity reproductive_value second_derivatives sensitivity stable_structure"""
    simulated = "compare_growth_rates environment_sensitivity sample_path stochastic_growth_rate"
    return {
        **{name: getattr(xd, name)(A) for name in plain.split()},
        **{name: getattr(xd, name)(A, **few) for name in simulated.split()},
        **{f"datasets.load {name}": xd.datasets.load(name) for name in xd.datasets.available()},
        "LifeCycle.matrices": A,
        "LifeCycle.derivatives": cycle.derivatives(rates),
        "Markov.transitions": chain.transitions.rename("transitions"),
        "Markov.frequencies": chain.frequencies.rename("frequencies"),
        "bootstrap": xd.bootstrap(census, draws=2),
        "database.stack": database.stack(2),
        "driver_elasticity": xd.driver_elasticity(A, **pair, **few),
        "driver_elasticity, contrasts": xd.driver_elasticity(A, low=["low"], high="high", **few),
        "driver_elasticity, no years": xd.driver_elasticity(A.mean("year"), **pair),
        "driver_response": xd.driver_response(A, intensity=[0, 1], **pair, **few),
        "estimate_matrices": xd.estimate_matrices(census),
        "exact_ltre": xd.exact_ltre(A, **against),
        "factorial_ltre": xd.factorial_ltre(A, factors=["treatment", "year"]),
        "from_array": xd.from_array(A.values[0], stages=["a", "b"], year=labels["year"]),
        "ltre": xd.ltre(A, **against),
        "perturbation_elasticity": xd.perturbation_elasticity(A, A, **few),
        "random_ltre": xd.random_ltre(A, factor="year"),
        "rate_elasticity": xd.rate_elasticity(cycle, rates),
        "rate_ltre": xd.rate_ltre(cycle, rates, **against),
        "regression_ltre": xd.regression_ltre(A, covariate="year"),
        "resample_years": xd.resample_years(A, draws=2),
        "stochastic_elasticity": xd.stochastic_elasticity(A, **sets, **few),
        "stochastic_ltre": xd.stochastic_ltre(A, **against, **few),
        "stochastic_rate_elasticity": xd.stochastic_rate_elasticity(cycle, rates, **sets, **few),
        "treatment_difference": xd.treatment_difference(A, **pair),
        "covariate_elasticity": xd.covariate_elasticity(A, covariate="year", **few),
        "environment_sensitivity, Markov": xd.environment_sensitivity(A, environment=chain, **few),
        "extinction_risk": xd.extinction_risk(A, threshold=5, runs=100, **now),
        "intervals": xd.intervals(xd.stochastic_growth_rate, census, **few),
        "life_history": xd.life_history(parts),
        "life_table": xd.life_table(parts),
        "merge_stages": xd.merge_stages(A, {"all": ["a", "b"]}),
        "project": xd.project(A, runs=100, **now),
        "rate_driver_elasticity": xd.rate_driver_elasticity(cycle, rates, **pair, **few),
        "split_matrices": parts,
        "stochastic_ltre, davison": xd.stochastic_ltre(A, method="davison", **against, **few),
        "transients": xd.transients(A, now["initial"]),
        "vital_rates": xd.vital_rates(parts)[1],
    }


def record():
    """The whole surface, as it reads back from JSON."""
    database = xd.read_compadre(Path(__file__).parents[1] / "io" / "fixtures" / "compadre_v1.nc")
    parts = {"signatures": signatures(database), "results": results(database), "flags": flags()}
    return json.loads(json.dumps(parts))


if __name__ == "__main__":
    # A line for each function, result and command.
    sections = [
        f'"{part}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in items.items()) + "\n}"
        for part, items in record().items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
