"""Signals that ask a run to stop at the end of its step, or to stop writing."""

import signal
from types import FrameType

from hho_mpi.runtime.interruption import stop_request


def listen(can_stop: bool) -> None:
    """A command that cannot stop ends at once, as does a run on a second keyboard interrupt."""

    def note(number: int, frame: FrameType | None) -> None:
        if number == signal.SIGINT:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        stop_request.receive(signal.Signals(number).name, frame)

    for number in (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT):
        signal.signal(number, note if can_stop else signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)
