"""Signals that ask a run to stop at the end of its step."""

import signal
from types import FrameType

received: list[str] = []


def listen(can_stop: bool) -> None:
    """A command that cannot stop ends at once, as does a run on a second keyboard interrupt."""

    def note(number: int, _: FrameType | None) -> None:
        received.append(signal.Signals(number).name)
        if number == signal.SIGINT:
            signal.signal(signal.SIGINT, signal.SIG_DFL)

    for number in (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT):
        signal.signal(number, note if can_stop else signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)
