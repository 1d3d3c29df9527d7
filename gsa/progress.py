"""How long work is going. Any part of gsa may tell, and only the command line listens."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


class Progress:
    """Hears how the work is going. This one keeps quiet."""

    @contextmanager
    def stage(self, steps: int, activity: str = "", unit: str = "") -> Iterator[Callable[[int], None]]:
        """Gives a function to call with each number of steps that are done.

        A stage within another divides the step that is under way, and needs no name.
        """
        yield lambda steps: None

    def say(self, message: str) -> None:
        pass

    def pause(self, reason: str) -> None:
        """The time until `resume` says nothing of how fast the work goes."""

    def resume(self) -> None:
        pass


_listeners = [Progress()]


def listener() -> Progress:
    return _listeners[-1]


@contextmanager
def heard_by(progress: Progress) -> Iterator[None]:
    _listeners.append(progress)
    try:
        yield
    finally:
        _listeners.remove(progress)


def tracked(items: Collection[Item], activity: str = "", unit: str = "") -> Iterator[Item]:
    """A stage with a step for each item."""
    with listener().stage(len(items), activity, unit) as advance:
        for item in items:
            yield item
            advance(1)
