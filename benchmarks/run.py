"""Measure xdemog beside the compiled textbook loop, and print the tables of docs/performance.md.

python benchmarks/run.py [efficiency] [ardisia] [seconds] [scaling] [reading]
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import cases
import numpy as np
from compiled_loop import serial_chain

import xdemog as xd

STEPS = 1_000_000
SEEDS = 100  # each variance is then known to 14%


def timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def median_time(function, *arguments, repeats=5, **options):
    return np.median([timed(function, *arguments, **options)[0] for _ in range(repeats)])


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def short(value):
    """Two significant digits."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"


def in_new_process(setup, statement):
    """The seconds that a statement takes in a fresh Python, and that process's peak megabytes."""
    code = (
        f"import time; {setup}; start = time.perf_counter(); {statement}; "
        "took = time.perf_counter() - start; "
        # Unlike getrusage, this peak is not inherited from the parent process.
        "print(took, open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    command = [sys.executable, "-W", "ignore", "-c", code]
    seconds, kilobytes = subprocess.check_output(command, cwd=Path(__file__).parent).split()
    return float(seconds), int(kilobytes) / 1024


def compare(name, ours, loop):
    """Run both in turn for each seed, so that they meet the same load on the machine."""
    ours(0), loop(0)
    runs = np.array([[timed(ours, seed), timed(loop, seed)] for seed in range(SEEDS)], dtype=float)
    seconds, spread = np.median(runs[..., 0], axis=0), runs[..., 1].std(axis=0, ddof=1)
    gap = abs(np.diff(runs[..., 1].mean(axis=0)).item()) / np.hypot(*spread) * SEEDS**0.5
    if gap > 4:
        raise SystemExit(f"{name}: the two methods disagree by {gap:.1f} standard errors")
    cost = seconds * spread**2
    both = [f"{sd:.1e} in {short(s)} s" for sd, s in zip(spread, seconds, strict=True)]
    row(name, *both, f"{short(cost[1] / cost[0])} ×")


def efficiency():
    heading("1e6 steps", "xdemog: spread, time", "compiled loop", "efficiency")
    name, A, levels = cases.driver_study()
    high = A.sel(treatment=levels["high"])
    push = xd.treatment_difference(A, **levels).mean("year").values
    even = np.full((A.sizes["year"],) * 2, 1 / A.sizes["year"])
    compare(
        f"{name}, {levels['high']}: log λs",
        lambda seed: xd.stochastic_growth_rate(high, steps=STEPS, seed=seed).log_lambda_s.item(),
        lambda seed: serial_chain(high.values, even, STEPS, seed, derivatives=False)[0],
    )
    compare(
        "the same: elasticity to the driver's mean",
        lambda seed: (
            xd.driver_elasticity(A, steps=STEPS, seed=seed, **levels)
            .elasticity_mean.sel(treatment=levels["high"])
            .item()
        ),
        lambda seed: (serial_chain(high.values, even, STEPS, seed)[1] * push).sum(),
    )


def ardisia():
    heading("1e6 steps", "xdemog: spread, time", "compiled loop", "efficiency")
    if (found := cases.ardisia()) is None:
        return row("Ardisia", "skipped: no field data", "", "")
    B, habitats = found
    chain, options = habitats.transitions.values, {"dim": "habitat", "environment": habitats}
    largest = np.argmax(xd.stochastic_elasticity(B, **options).elasticity.values)
    compare(
        "Ardisia, Markov: log λs",
        lambda seed: xd.stochastic_growth_rate(
            B, steps=STEPS, seed=seed, **options
        ).log_lambda_s.item(),
        lambda seed: serial_chain(B.values, chain, STEPS, seed, derivatives=False)[0],
    )
    compare(
        "the same: the largest elasticity",
        lambda seed: xd.stochastic_elasticity(
            B, steps=STEPS, seed=seed, **options
        ).elasticity.values.flat[largest],
        lambda seed: (
            (serial_chain(B.values, chain, STEPS, seed)[1] * B.values).sum(0).flat[largest]
        ),
    )


def seconds():
    heading("call", "seconds", "peak memory")
    name, A, levels = cases.driver_study()
    row(
        f"`driver_elasticity` on {name}",
        short(median_time(xd.driver_elasticity, A, repeats=21, **levels)),
        "",
    )
    draws = xd.resample_years(A, draws=1000)
    took = median_time(xd.driver_elasticity, draws, steps=10_000, repeats=3, **levels)
    row("the same over 1,000 resampled draws, at 10,000 steps", short(took), "")
    took = median_time(xd.stochastic_ltre, A, reference=levels["low"])
    row(f"`stochastic_ltre` on {name}", short(took), "")
    setup = "import cases, xdemog as xd; A = cases.large_model()"
    took, peak = in_new_process(setup, "xd.stochastic_elasticity(A)")
    row("`stochastic_elasticity`, 100 stages × 30 years", short(took), f"{short(peak)} MB")
    if stacks := cases.compadre():
        took = median_time(lambda: [xd.elasticity(stack) for stack in stacks])
        row(f"`elasticity` of all {sum(map(len, stacks)):,} matrices of COMPADRE", short(took), "")
    took = np.median([in_new_process("import xarray", "import xdemog")[0] for _ in range(7)])
    row("`import xdemog`, after `import xarray`", short(took), "")


def scaling():
    heading("`driver_elasticity`", "seconds", "peak memory")
    setup = "import cases, xdemog as xd; _, A, levels = cases.driver_study()"
    for label, data, steps in [
        *((f"1e{power} steps", "A", 10**power) for power in (6, 7, 8)),
        *(
            (f"{n:,} draws, 1e4 steps", f"xd.resample_years(A, draws={n})", 10**4)
            for n in (300, 3000)
        ),
    ]:
        call = f"xd.driver_elasticity(B, steps={steps}, **levels)"
        took, peak = in_new_process(f"{setup}; B = {data}", call)
        row(label, short(took), f"{short(peak)} MB")


def reading():
    heading("a table of a million rows", "seconds", "peak memory")
    with tempfile.TemporaryDirectory() as folder:
        cases.write_long_tables(Path(folder))
        census = "stages=['small', 'medium', 'large'], individual='tag', offspring='seeds'"
        for label, call in {
            "`read_matrices`, tidy CSV": f"xd.read_matrices(r'{folder}/tidy.csv')",
            "`read_matrices`, tidy xlsx": f"xd.read_matrices(r'{folder}/tidy.xlsx')",
            "`read_matrices`, a 4 × 4 matrix a row": f"xd.read_matrices(r'{folder}/wide.csv')",
            "`read_census` and `estimate_matrices`": (
                f"xd.estimate_matrices(xd.read_census(r'{folder}/census.csv', {census}))"
            ),
        }.items():
            runs = [in_new_process("import xdemog as xd", call) for _ in range(5)]
            took, peak = np.median(runs, axis=0)
            row(label, short(took), f"{short(peak)} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.DemographyWarning)
    parts = {part.__name__: part for part in (efficiency, ardisia, seconds, scaling, reading)}
    for name in sys.argv[1:] or parts:
        parts[name]()
