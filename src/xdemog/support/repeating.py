"""What an analysis can know, and can say, when it is repeated on replicates of its data."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass
class Memory:
    """What the runs of one analysis share.

    `pivots` are those of the latest run, and None if none are wanted. `moves` has one for each
    pivot in a run at an end of their intervals, and is otherwise empty. `ranged` gathers copies
    of the variables that were given a range, unless it is None.
    """

    choices: dict[int, Any] = field(default_factory=dict)
    costly: bool = False
    pivots: list[Any] | None = None
    moves: list[Any] = field(default_factory=list)
    ranged: list[Any] | None = None


_run: ContextVar[tuple[Memory, Iterator[int]] | None] = ContextVar("run", default=None)
_left_out: ContextVar[str | None] = ContextVar("left_out", default=None)


@contextmanager
def repeating(memory: Memory) -> Iterator[None]:
    """One run of an analysis. All its runs share the `memory`, which starts empty."""
    if memory.pivots is not None:
        memory.pivots = []
    token = _run.set((memory, count()))
    try:
        yield
    finally:
        _run.reset(token)


def as_at_first(choice: T) -> T:
    """What the first run chose at this point; or `choice`, if there was no earlier run."""
    if (run := _run.get()) is None:
        return choice
    memory, position = run
    return memory.choices.setdefault(next(position), choice)


def mark_as_costly() -> None:
    """Say that each set of matrices takes about as long as ten short runs of the engine."""
    if (run := _run.get()) is not None:
        run[0].costly = True


def note_range(variable: Any) -> None:
    """Keep a variable that has a range as it is now, to tell it later from what is made of it."""
    if (run := _run.get()) and run[0].ranged is not None and "range" in variable.encoding:
        run[0].ranged.append(variable.copy())


def pivot(find: Callable[[], Any]) -> Any:
    """Offer a Dataset of one ``pivot`` and its ``pivot_se``, which `find` gives if it is wanted.

    Returns None, except in the runs at the ends of its interval: then how far off that end is.
    """
    if (run := _run.get()) is None:
        return None
    memory = run[0]
    if memory.moves:
        return memory.moves.pop(0)
    if memory.pivots is not None:
        memory.pivots.append(find())
    return None


@contextmanager
def leaving_out(dim: str | None) -> Iterator[None]:
    """Runs of which only the differences count, as each unit of `dim` is left out in turn."""
    token = _left_out.set(dim)
    try:
        yield
    finally:
        _left_out.reset(token)


def left_out() -> str | None:
    """The dim of those runs, if this is one of them."""
    return _left_out.get()
