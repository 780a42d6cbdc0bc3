"""The kernel averaged along the line between two sets of matrices.

Ever finer rules are tried until two in a row agree. All nodes share their random numbers, so two
rules differ by their own errors alone, and not by noise. Gauss's come first, and settle most lines
with a few nodes. Then comes tanh-sinh, whose nodes crowd towards the ends, where an entry that
starts near 0 makes the integrand steep. Halving its spacing keeps every earlier node.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from xdemog.numerics.core.types import Bools, Floats, Ints, Status, worst_status
from xdemog.numerics.stochastic.contraction import contract, mean_and_error
from xdemog.numerics.stochastic.stratified import GROUPS
from xdemog.numerics.stochastic.structure import simulate

_GAUSS = (3, 4, 8, 12)  # nodes
_REACH = 3  # the outermost nodes of tanh-sinh lie 2e-14 from the ends
_FINEST = 6  # halvings of its spacing: 385 nodes
_NEGLIGIBLE = 1e-5  # of the line's length, from an end
_CELLS_AT_ONCE = 2**22

Report = Callable[[float], None]


class _Rule(NamedTuple):
    """Nodes, as their weights on the line's start and end. One that `refines` halves the last."""

    near: Floats
    far: Floats
    weights: Floats
    refines: bool


class _Lines(NamedTuple):
    """A flat batch of lines, and each group's change in log λs along them."""

    start: Floats
    end: Floats
    transitions: Floats
    steps: Ints
    change: Floats

    def rows(self, rows: Ints) -> "_Lines":
        return _Lines._make(x[rows] for x in self)


def simulate_line(
    matrices: Floats,
    transitions: Floats,
    steps: Ints,
    origin: Floats,
    *,
    seed: int,
    report: Report = lambda fraction: None,
) -> tuple[Floats, Ints, Floats]:
    """As `simulate`, but the change in log λs from `origin`, and the mean kernel on the way."""
    shape = matrices.shape[-3:]
    batch = np.broadcast_shapes(
        matrices.shape[:-3], origin.shape[:-3], transitions.shape[:-2], np.shape(steps)
    )
    ends = np.stack([np.broadcast_to(x, batch + shape) for x in (origin, matrices)])
    (before, after), at_ends = simulate(ends, transitions, steps, seed=seed, derivatives=False)
    with np.errstate(invalid="ignore"):
        change, status = after - before, np.ravel(worst_status(at_ends, 0))
    cores = [(x, shape) for x in ends]
    cores += [(transitions, transitions.shape[-2:]), (steps, ()), (change, (GROUPS,))]
    lines = _Lines._make(np.broadcast_to(x, batch + own).reshape(-1, *own) for x, own in cores)

    kernel = np.zeros((len(status), GROUPS, *shape))
    defined = np.isfinite(lines.change).all(-1)
    kernel[~defined] = np.nan
    rows = np.flatnonzero(defined & np.nan_to_num(lines.end - lines.start).any((1, 2, 3)))
    size = max(_CELLS_AT_ONCE // (GROUPS * math.prod(shape) * _GAUSS[-1]), 1)
    for first in range(0, len(rows), size):
        some = rows[first : first + size]
        tell = partial(_report_share, report, first / len(rows), len(some) / len(rows))
        kernel[some], on_the_way = _integrate(lines.rows(some), seed, tell)
        status[some] = worst_status(np.stack([status[some], on_the_way]), 0)
    return change, status.reshape(batch), kernel.reshape(*batch, GROUPS, *shape)


def _report_share(report: Report, done: float, share: float, fraction: float) -> None:
    report(done + share * fraction)


def _rules() -> Iterator[_Rule]:
    for count in _GAUSS:
        x, weights = np.polynomial.legendre.leggauss(count)
        yield _Rule((1 - x) / 2, (1 + x) / 2, weights / 2, False)
    for level in range(1, _FINEST + 1):
        x = np.arange(-_REACH * 2**level, _REACH * 2**level + 1) / 2**level
        x = x if level == 1 else x[1::2]
        near, far = (1 / (1 + np.exp(sign * np.pi * np.sinh(x))) for sign in (1, -1))
        yield _Rule(near, far, np.pi * np.cosh(x) * near * far / 2**level, level > 1)


def _integrate(lines: _Lines, seed: int, report: Report) -> tuple[Floats, Ints]:
    """Each line's mean kernel and status. It takes the rules that it needs, whatever others do."""
    count, _, n, _ = lines.start.shape
    kernel, status = np.zeros((count, GROUPS, *lines.start.shape[1:])), np.zeros(count, np.intp)
    rows, previous = np.arange(count), np.full((count, n, n), np.inf)
    for number, rule in enumerate(_rules()):
        # How many rules are needed is not known, so each takes a share of what is left of the bar.
        left = 0.6**number * len(rows) / count
        some = lines.rows(rows)
        tell = partial(_report_share, report, 1 - left, 0.4 * left)
        found, codes = _apply(rule, some, seed, tell)
        if rule.refines:
            found += kernel[rows] / 2
            codes = worst_status(np.stack([status[rows], codes]), 0)
        kernel[rows], status[rows] = found, codes
        previous, rough = _judge(found, some, previous, may_miss=not rule.refines)
        rows, previous = rows[rough], previous[rough]
        if not len(rows):
            break
    status[rows] = Status.ROUGH
    return kernel, status


def _apply(rule: _Rule, lines: _Lines, seed: int, report: Report) -> tuple[Floats, Ints]:
    """The weighted sum of the kernels at a rule's nodes, and the worst status among them."""
    total = np.zeros((len(lines.start), GROUPS, *lines.start.shape[1:]))
    status = np.zeros((1, len(total)), dtype=np.intp)
    size, count = max(_CELLS_AT_ONCE // total.size, 1), len(rule.weights)
    for first in range(0, count, size):
        near, far, weights = (x[first : first + size] for x in rule[:3])
        points = np.multiply.outer(near, lines.start) + np.multiply.outer(far, lines.end)
        tell = partial(_report_share, report, first / count, len(weights) / count)
        _, codes, kernels = simulate(
            points, lines.transitions, lines.steps, seed=seed, derivatives=True, report=tell
        )
        # Next to an end that has no derivatives, the links are too weak to resolve.
        slight = np.minimum(near, far) < _NEGLIGIBLE
        kernels[slight[:, None] & np.isnan(kernels).any(axis=(2, 3, 4, 5))] = 0
        status = np.r_[status, codes[~slight]]
        total += np.einsum("n,n...->...", weights, kernels)
    return total, worst_status(status, 0)


def _judge(
    kernel: Floats, lines: _Lines, previous: Floats, *, may_miss: bool
) -> tuple[Floats, Bools]:
    """Each entry's share of the change, and which lines need a finer rule.

    Two coarse rules `may_miss` the same jump near an end. The shares then miss the whole change.
    """
    groups = contract(kernel, np.nan_to_num(lines.end - lines.start), keep="ij")
    shares, errors = mean_and_error(np.moveaxis(groups, 1, -1))
    allowed = (errors + 1e-8 * np.abs(shares)).sum((1, 2))
    rough = np.abs(shares - previous).sum((1, 2)) > allowed
    if may_miss:
        residual, error = mean_and_error(lines.change - groups.sum((2, 3)))
        rough |= np.abs(residual) > allowed + 3 * error
    return shares, rough
