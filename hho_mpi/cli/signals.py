"""Signals that ask a run to stop at the end of its step."""

import signal
from types import FrameType

received: list[str] = []


def listen() -> None:
    """A second interrupt from the keyboard ends the process at once."""

    def note(number: int, _: FrameType | None) -> None:
        received.append(signal.Signals(number).name)
        if number == signal.SIGINT:
            signal.signal(signal.SIGINT, signal.SIG_DFL)

    for number in (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT):
        signal.signal(number, note)
