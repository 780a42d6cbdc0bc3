"""Sets of a batch that are the same, and so need working out only once."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdemog.numerics.core.types import Ints


def kinds(array: NDArray[Any], core: int) -> Ints:
    """Number the blocks on the last `core` axes, giving one number to those of the same bytes."""
    batch = array.shape[: array.ndim - core]
    if math.prod(batch) == 1:
        return np.zeros(batch, dtype=np.intp)
    numbers: dict[bytes, int] = {}
    found = [numbers.setdefault(array[at].tobytes(), len(numbers)) for at in np.ndindex(batch)]
    return np.array(found, dtype=np.intp).reshape(batch)


def once_each(
    function: Callable[..., Sequence[NDArray[Any]]],
    cores: Sequence[int],
    *arrays: NDArray[Any],
    **options: Any,
) -> Sequence[NDArray[Any]]:
    """``function(*arrays)``, which broadcasts over all but the last `cores` axes of each."""
    pairs = [(np.asarray(x), core) for x, core in zip(arrays, cores, strict=True)]
    keys = np.stack(np.broadcast_arrays(*(kinds(*pair) for pair in pairs)), -1)
    which = kinds(keys, 1)
    firsts = np.unique(which, return_index=True)[1]
    if len(firsts) == which.size:
        return function(*arrays, **options)
    at = np.unravel_index(firsts, which.shape)
    distinct = (np.broadcast_to(x, which.shape + x.shape[x.ndim - n :])[at] for x, n in pairs)
    return tuple(result[which] for result in function(*distinct, **options))
