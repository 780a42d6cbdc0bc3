"""The intensity of a driver at which log λs crosses 0.

Every intensity is run on the same random numbers, so the estimate of log λs is a smooth function of
the intensity, and an ordinary root finder applies. All the sets of a batch take each step together.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from xdemog.numerics.core.types import Bools, Floats, Ints
from xdemog.numerics.drivers.scales import between
from xdemog.numerics.stochastic import simulate

# From entries or rates, with any leading dims, to matrices.
Build = Callable[[Floats], Floats]
Scan = dict[float, float]  # log λs by intensity

_CELLS = 16  # of the range. A gap of more than two of them is scanned.
_MOST_ROUNDS = 60
_CLOSE = 1e-7  # in log λs
_VALUES_AT_ONCE = 2**20


def impossible(values: Floats, *, build: Build) -> Bools:
    """Whether an entry is negative or undefined in any state that has values."""
    with np.errstate(all="ignore"):
        matrices = build(values)
    seen = ~np.isnan(values).reshape(*matrices.shape[:-2], -1).all(-1)
    return np.asarray((seen & ~((matrices >= 0) & (matrices < np.inf)).all((-2, -1))).any(-1))


def crossing(
    known: Floats,
    lower: Floats,
    upper: Floats,
    scale: Ints,
    transitions: Floats,
    *,
    build: Build,
    own: int,
    intensities: Floats,
    steps: int,
    seed: int,
) -> Floats:
    """The root that is nearest to 0 within the range of the `intensities`, or NaN.

    `known` is log λs at those, as ``[..., intensity]``. The values have `own` last axes, two for
    entries and one for rates, which in `lower` and `upper` follow that of the states.
    """
    batch = known.shape[:-1]
    cores = [(lower, own + 1), (upper, own + 1), (scale, own), (transitions, 2), (known, 1)]
    lower, upper, scale, transitions, known = (
        np.broadcast_to(x, batch + x.shape[-count:]).reshape(-1, *x.shape[-count:])
        for x, count in cores
    )
    lines = _Lines(lower, upper, scale[:, None], transitions, build, steps, seed)
    cells = [
        (row, *cell)
        for row, scan in _scans(lines, intensities, known).items()
        for cell in _nearest_cells(scan)
    ]
    rows, roots = np.array([cell[0] for cell in cells], dtype=np.intp), np.full(len(known), np.nan)
    for row, root in zip(rows, lines.root(rows, *np.reshape(cells, (-1, 5)).T[1:]), strict=True):
        if not abs(roots[row]) <= abs(root):
            roots[row] = root
    return roots.reshape(batch)


class _Lines(NamedTuple):
    """Each set's way between its two levels. A method takes some `rows`, with a point on each."""

    lower: Floats
    upper: Floats
    scale: Ints
    transitions: Floats
    build: Build
    steps: int
    seed: int

    def values(self, rows: Ints, x: Floats) -> Floats:
        x = x.reshape(-1, *[1] * (self.lower.ndim - 1))
        return between(self.lower[rows], self.upper[rows], self.scale[rows], x)

    def possible(self, rows: Ints, x: Floats) -> Bools:
        if not len(rows):
            return np.zeros(0, dtype=bool)
        return ~impossible(self.values(rows, x), build=self.build)

    def log_growth(self, rows: Ints, x: Floats) -> Floats:
        """NaN where an entry is impossible."""
        found, size = np.full(len(rows), np.nan), max(_VALUES_AT_ONCE // self.lower[0].size, 1)
        for first in range(0, len(rows), size):
            part = np.arange(len(rows))[first : first + size]
            if len(part := part[self.possible(rows[part], x[part])]):
                matrices = self.build(self.values(rows[part], x[part]))
                chains, steps = self.transitions[rows[part]], np.array(self.steps)
                groups, _ = simulate(matrices, chains, steps, seed=self.seed, derivatives=False)
                found[part] = groups.mean(-1)
        return found

    def furthest(self, rows: Ints, start: float, end: float) -> Floats:
        """The intensity nearest to `end` that leaves every entry possible, as `start` does."""
        outside = np.full(len(rows), float(end))
        inside = np.where(self.possible(rows, outside), end, start)
        while (wide := abs(outside - inside) > 1e-9 * np.maximum(abs(inside), 1)).any():
            middle = (inside + outside)[wide] / 2
            fits = self.possible(rows[wide], middle)
            inside[wide] = np.where(fits, middle, inside[wide])
            outside[wide] = np.where(fits, outside[wide], middle)
        return inside

    def root(self, rows: Ints, a: Floats, fa: Floats, b: Floats, fb: Floats) -> Floats:
        """False position, with the rule of Anderson and Björck. Beside extinction, bisection."""
        roots, going, left = b.copy(), a != b, np.arange(len(rows))
        for _ in range(_MOST_ROUNDS):
            left, a, fa, b, fb = (x[going] for x in (left, a, fa, b, fb))
            if not len(left):
                break
            with np.errstate(all="ignore"):
                x = np.where(np.isfinite(fa + fb), b - fb * (b - a) / (fb - fa), (a + b) / 2)
                roots[left], fx = x, self.log_growth(rows[left], x)
                damping = np.select([~np.isfinite(fb), fx / fb < 1], [1, 1 - fx / fb], 0.5)
            going, crossed = (abs(fx) > _CLOSE) & (abs(b - a) >= 1e-9), (fx > 0) != (fb > 0)
            a, fa, b, fb = np.where(crossed, b, a), np.where(crossed, fb, fa * damping), x, fx
        return roots


def _scans(lines: _Lines, intensities: Floats, known: Floats) -> dict[int, Scan]:
    """What is `known` of each line that has a curve, with the gaps filled."""
    ends = intensities.min(), intensities.max()
    inside = float(np.clip(0, *ends))
    rows = np.flatnonzero([not np.isnan(x).all() for x in lines.lower + lines.upper])
    rows = rows[lines.possible(rows, np.full(len(rows), inside))]
    scans: dict[int, Scan] = {}
    gaps: list[tuple[int, float]] = []
    for row, first, last in zip(
        rows, *(lines.furthest(rows, inside, x) for x in ends), strict=True
    ):
        scan = {x: y for x, y in zip(intensities, known[row], strict=True) if not np.isnan(y)}
        wanted = [x for x in {first, inside, last} if x not in scan]
        for a, b in pairwise(sorted(x for x in [*scan, *wanted] if first <= x <= last)):
            if (cells := _CELLS * (b - a) / (last - first)) > 2:
                wanted += list(np.linspace(a, b, math.ceil(cells) + 1)[1:-1])
        scans[row] = scan
        gaps += [(row, x) for x in wanted]
    at, points = np.reshape(gaps, (-1, 2)).T
    for (row, x), y in zip(gaps, lines.log_growth(at.astype(np.intp), points), strict=True):
        if not np.isnan(y):
            scans[row][x] = y
    return scans


def _nearest_cells(scan: Scan) -> list[tuple[float, ...]]:
    """The cells that may hold the root nearest to 0, as x and log λs at each end."""
    # An intensity within rounding of the root is one, even at an end of the range.
    points = sorted((x, y * (abs(y) > 1e-13)) for x, y in scan.items())
    cells: list[tuple[float, ...]] = [(x, y, x, y) for x, y in points if y == 0]
    cells += [(*a, *b) for a, b in pairwise(points) if min(a[1], b[1]) < 0 < max(a[1], b[1])]
    within = min((max(abs(a), abs(b)) for a, _, b, _ in cells), default=0)
    return [cell for cell in cells if min(abs(cell[0]), abs(cell[2])) <= within]
