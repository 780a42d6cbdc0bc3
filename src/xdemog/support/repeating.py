"""What an analysis can know when it is repeated on replicates of its data."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass
class Memory:
    """What the runs of one analysis share: its choices in their order, and whether it is costly."""

    choices: dict[int, Any] = field(default_factory=dict)
    costly: bool = False


_run: ContextVar[tuple[Memory, Iterator[int]] | None] = ContextVar("run", default=None)
_left_out: ContextVar[str | None] = ContextVar("left_out", default=None)


@contextmanager
def repeating(memory: Memory) -> Iterator[None]:
    """One run of an analysis. All its runs share the `memory`, which starts empty."""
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
    """Say that each set of matrices takes as long as ten short runs of the engine, or longer."""
    if (run := _run.get()) is not None:
        run[0].costly = True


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
