"""Time every command from start to end, with its intervals, on the bundled data.

    python benchmarks/commands.py

Prints a table of docs/performance.md. Each time is the best of five.
"""

import subprocess
import sys
import tempfile

import numpy as np
from run import heading, row, timed

import xdemog as xd

# The levels to compare, and a stage to start a projection in.
SOURCES = {
    "mimulus_lewisii": ("central", "marginal", "large"),
    "simulated_census": ("control", "grazed", "adult"),
    "simulated_plots": ("control", "grazed", "flowering"),
}
PROJECT = "project --initial {stage}=50 --horizon 50 --threshold 10"
COMMANDS = {
    "driver": "driver --low {low} --high {high}",
    "elasticity": "elasticity",
    "ltre": "ltre --reference {low}",
    "response": "response --low {low} --high {high}",
    "covariate": "covariate --covariate year",
    "regime": "regime",
    "life-history": "life-history {split}",
    "project --threshold": PROJECT,
    "project --threshold --demographic": PROJECT + " --demographic {split}",
}


def seconds(command, source):
    low, high, stage = SOURCES[source]
    split = "--offspring-stages seed" * ("record" not in xd.datasets.load(source).dims)
    name, *flags = command.format(low=low, high=high, stage=stage, split=split).split()
    words = [sys.executable, "-m", "xdemog", name, source, *flags, "-o", "result.nc"]
    with tempfile.TemporaryDirectory() as folder:
        return timed(subprocess.run, words, cwd=folder, capture_output=True, check=True)[0]


if __name__ == "__main__":
    # Each round goes through all the commands, so that no one of them has all of a busy spell.
    rounds = [[[seconds(x, y) for y in SOURCES] for x in COMMANDS.values()] for _ in range(5)]
    heading("seconds", *(f"`{source}`" for source in SOURCES))
    for label, best in zip(COMMANDS, np.min(rounds, axis=0), strict=True):
        row(f"`{label}`", *(f"{x:.1f}" for x in best))
