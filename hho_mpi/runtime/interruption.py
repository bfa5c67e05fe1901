"""A request to stop, which a signal may bring to any rank at any moment."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType


class Interrupted(Exception):
    pass


@dataclass
class StopRequest:
    signal: str = ""  # the name of the first to reach this rank
    ends_local_work: bool = False
    _ends_block: bool = False

    def receive(self, name: str, frame: FrameType | None) -> None:
        """An exception on the way into or out of a `with` would pass that block's own handling."""
        self.signal = self.signal or name
        if self._ends_block and frame and frame.f_globals.get("__name__") != "contextlib":
            self._ends_block = False
            raise Interrupted

    @contextmanager
    def abandonable(self) -> Iterator[None]:
        """A signal ends this block at once, or keeps it from starting.

        So it may only compute, and must lie within a block that tells the other ranks of a failure.
        """
        try:
            self._ends_block = True
            if self.signal:
                raise Interrupted
            yield
        finally:
            self._ends_block = False

    @contextmanager
    def heeded_at_once(self) -> Iterator[None]:
        """Within this collective computation, each block of `local_work` is abandonable."""
        try:
            self.ends_local_work = True
            yield
        finally:
            self.ends_local_work = False


stop_request = StopRequest()
