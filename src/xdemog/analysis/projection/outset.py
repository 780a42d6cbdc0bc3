"""What `project` and `extinction_risk` share: their inputs, checked and matched by label."""

import json
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdemog.analysis.core.bridge import Dims, apply_slow, warn_undefined
from xdemog.analysis.core.setting import (
    CHAIN_DIMS,
    as_one_state,
    is_constant,
    make_setting,
    record,
)
from xdemog.model.environment import Environment
from xdemog.model.matrices import Matrices, as_matrices
from xdemog.model.parts import as_parts, capping_advice, excess_survival, has_parts
from xdemog.model.projection import aligned, as_counted, as_initial, as_limit, recorded
from xdemog.numerics.projection.population import NO_START
from xdemog.support.advice import option
from xdemog.support.errors import InputError, warn, whole_number
from xdemog.support.labels import (
    STAGE_DIMS,
    drop_labels,
    labels_of,
    position,
    require_free,
    require_unique,
)
from xdemog.support.repeating import mark_as_costly

_STATE = "_state"
_ROUNDING = 0.02 + 1e-9  # how far above 1 a sum of printed rates can be
_MOST = {"runs": 10**7, "horizon": 10**7}


@dataclass(frozen=True)
class Outset:
    """The arguments of a projection, as the user gave them."""

    A: Matrices
    initial: object
    counted: object
    horizon: int
    dim: str
    environment: Environment | None
    start: object
    runs: int
    demographic: bool
    ceiling: object
    seed: int
    progress: bool | None

    def __post_init__(self) -> None:
        for name, least in [("horizon", 0), ("runs", 2), ("seed", 0)]:
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
            if getattr(self, name) > _MOST.get(name, np.inf):
                raise InputError(f"{option(name)} is past the limit of {_MOST[name]:,}. Lower it.")
        if not isinstance(self.demographic, bool | np.bool_):
            raise InputError(f"demographic= must be True or False, not {self.demographic!r}.")

    def simulate(
        self,
        function: Callable[..., Any],
        outputs: Mapping[str, Dims],
        *,
        threshold: xr.DataArray | None = None,
        last: Sequence[tuple[xr.DataArray, Dims]] = (),
        coords: Mapping[Hashable, Any] | None = None,
        **options: Any,
    ) -> tuple[xr.Dataset, dict[str, Any]]:
        """The named `outputs` of a function of `numerics.projection`, and what to record.

        The function is given the arrays of a `Batch`, any `threshold`, and then the `last`.
        """
        mark_as_costly()
        matrices, survival = self._matrices()
        setting = make_setting(matrices, self.dim, self.environment)
        stages = labels_of(matrices, "stage_to")
        given = {
            "start": self._start(matrices),
            "initial": as_initial(self.initial, stages, whole=self.demographic),
            "counted": as_counted(self.counted, stages),
            "ceiling": as_limit(np.inf if self.ceiling is None else self.ceiling, "ceiling"),
        }
        given |= {} if threshold is None else {"threshold": threshold}
        given = aligned(given, [matrices, setting.transitions], [setting.dim, *STAGE_DIMS])
        dims = (_STATE, *STAGE_DIMS)
        inputs: list[tuple[xr.DataArray, Dims]] = [
            (drop_labels(x, setting.dim).rename({setting.dim: _STATE}), dims)
            for x in (matrices, survival)
        ]
        inputs.append((setting.transitions, CHAIN_DIMS))
        for name, array in given.items():
            by_stage = name in ("initial", "counted")
            inputs.append(
                (array.drop_vars("stage").rename(stage="_stage"), ("_stage",))
                if by_stage
                else (array, ())
            )
        new: dict[Hashable, Any] = {"stage": matrices["stage_to"].values, **(coords or {})}
        new["time"] = np.arange(self.horizon + 1)
        new = {dim: x for dim, x in new.items() if any(dim in dims for dims in outputs.values())}
        for array, _ in inputs:
            require_free(array, [*map(str, new), *outputs])
        *results, status = apply_slow(
            function,
            [*inputs, *last],
            [*((dims, float) for dims in outputs.values()), ((), int)],
            coords=new,
            progress=self.progress,
            horizon=self.horizon,
            runs=self.runs,
            demographic=bool(self.demographic),
            seed=self.seed,
            **options,
        )
        warn_undefined(status)
        result = xr.Dataset(dict(zip(outputs, results, strict=True)))
        result["time"].attrs["long_name"] = "time (steps)"
        return result, self._attrs(given)

    def _matrices(self) -> tuple[xr.DataArray, xr.DataArray]:
        """The matrices and, if individuals are followed, their survival."""
        if not self.demographic:
            matrices = survival = as_matrices(self.A)
        elif has_parts(self.A):
            parts = as_parts(self.A, name="A")
            matrices, survival = parts["matrices"], _possible(parts["survival"])
        else:
            as_matrices(self.A)
            raise InputError(
                "demographic=True needs the parts, to tell survivors from offspring. Split whole "
                "matrices with xd.split_matrices(A, offspring=[...]), naming the stages that are "
                "born."
            )
        if not is_constant(matrices, self.dim, self.environment):
            return matrices, survival
        if self.start is not None:
            raise InputError(
                f"{option('start')} names a state, but there are no years. Leave it out, or say "
                f"what holds the states with {option('dim')}."
            )
        return as_one_state(matrices), as_one_state(survival)

    def _start(self, matrices: xr.DataArray) -> xr.DataArray:
        """The position of the first step's state. A list makes a dim ``start``."""
        start = self.start
        if start is None:
            return xr.DataArray(NO_START)
        if isinstance(start, Sequence | np.ndarray) and not isinstance(start, str | tuple):
            if np.ndim(start) != 1 or not len(start):
                raise InputError(f"{option('start')} must be a state, or a list of states.")
            start = xr.DataArray(list(start), coords=[("start", list(start))])
            require_unique(start, "start")
        if not isinstance(start, xr.DataArray):
            return xr.DataArray(position(matrices, self.dim, start))
        places = [position(matrices, self.dim, label) for label in start.values.flat]
        return start.compute().copy(data=np.reshape(places, start.shape))

    def _attrs(self, given: Mapping[str, xr.DataArray]) -> dict[str, Any]:
        unset = [name for name in ("counted", "ceiling") if getattr(self, name) is None]
        attrs = {name: recorded(x) for name, x in given.items() if name not in [*unset, "start"]}
        return attrs | {
            "horizon": self.horizon,
            "dim": str(self.dim),
            "environment": record(self.environment),
            "start": self.start,
            "runs": self.runs,
            "demographic": json.dumps(bool(self.demographic)),
            "seed": self.seed,
        }


def _possible(survival: xr.DataArray) -> xr.DataArray:
    """Refuse survival that is no probability. Dask-backed values are checked when computed."""
    if survival.chunks is not None:
        return survival.map_blocks(_possible, template=survival)
    if excess := excess_survival(survival, _ROUNDING):
        raise InputError(
            f"{excess}, so fates cannot be drawn from it. If it holds offspring, split the "
            f"matrices so that they are fecundity. {capping_advice()}"
        )
    if excess := excess_survival(survival):
        warn(f"{excess}. What is above 1 is drawn as offspring, which keeps the mean.")
    return survival
