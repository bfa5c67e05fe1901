"""A request to stop, which a signal may bring to any rank at any moment."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


class Interrupted(Exception):
    pass


@dataclass
class StopRequest:
    signal: str = ""  # the name of the first to reach this rank
    _is_abandonable: bool = False

    def receive(self, name: str) -> None:
        self.signal = self.signal or name
        if self._is_abandonable:
            self._is_abandonable = False
            raise Interrupted

    @contextmanager
    def abandonable(self) -> Iterator[None]:
        """A signal ends this block at once, or keeps it from starting.

        So it may only compute, and must lie within a block that tells the other ranks of a failure.
        """
        try:
            self._is_abandonable = True
            if self.signal:
                raise Interrupted
            yield
        finally:
            self._is_abandonable = False


stop_request = StopRequest()
