"""frames/: the fields at many times, with the index that ParaView opens as an animation."""

import os
import re
from pathlib import Path

from mpi4py import MPI

from hho_mpi.distributed.solution import Solution
from hho_mpi.errors import RunError
from hho_mpi.files.atomic import explained_writing, replacing
from hho_mpi.files.fields import write_grid
from hho_mpi.files.folder import FRAME_INDEX, FRAME_NAMES
from hho_mpi.files.piece import Grid, build_piece
from hho_mpi.files.vtu import stated_time
from hho_mpi.runtime.local_work import local_work

HEAD = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>'
TAIL = "</Collection>\n</VTKFile>\n"
ENTRY = re.compile(r'<DataSet timestep="(-?\d+\.?\d*(?:e[-+]\d+)?)" file="frame_(\d+)\.vtu"/>')
SLOT = 128  # bytes of the index for each entry. No slot spans two sectors of a disk


class Frames:
    """Those up to the time `kept` stay, and any later ones go. Everything is collective."""

    def __init__(self, directory: Path, kept: float, comm: MPI.Comm) -> None:
        self._directory, self._comm = directory, comm
        self._grid: Grid | None = None
        self._index, self._next, untimed = _Index(directory / FRAME_INDEX), 0, 0
        with local_work(comm):
            if comm.rank == 0:
                untimed = self._take_up(kept)
        self.untimed: int = comm.bcast(untimed)  # they stay, outside the index

    def add(self, time: float, solution: Solution) -> None:
        """The index names a frame only once that is whole."""
        path = self._directory / _name(self._next)
        with local_work(self._comm):
            if self._grid is None or self._grid.space is not solution.space:
                self._grid = Grid.of(solution.space)
        write_grid(build_piece(solution, self._grid), path, "vtu", self._comm, time)
        with local_work(self._comm):
            if self._comm.rank == 0:
                self._index.add(self._next, time)
        self._next += 1

    def finish(self) -> None:
        with local_work(self._comm):
            if self._comm.rank == 0 and self._index.times:
                self._index.write_plainly()

    def _take_up(self, kept: float) -> int:
        """Returns the number of frames whose time neither the index nor they themselves tell."""
        try:
            listed, times, untimed = self._index.read(), dict[int, float](), list[int]()
            for number in self._numbers():
                time = listed.get(number)
                if time is None and (time := stated_time(self._directory / _name(number))) is None:
                    untimed.append(number)
                else:
                    times[number] = time
            staying = {number: time for number, time in times.items() if time <= kept}
            if times or listed:
                self._index.times = staying
                self._index.write_plainly()
            for number in times.keys() - staying.keys():
                (self._directory / _name(number)).unlink()
        except OSError as error:
            raise RunError(f"cannot take up the frames in {self._directory}: {error}") from None
        self._next = max([*staying, *untimed], default=-1) + 1
        return len(untimed)

    def _numbers(self) -> list[int]:
        digits = {path: re.sub(r"\D", "", path.name) for path in self._directory.glob(FRAME_NAMES)}
        return sorted(int(n) for path, n in digits.items() if n and path.name == _name(int(n)))


class _Index:
    """Whole XML at every moment, though it is seldom rewritten: it holds blank slots, one of which
    each entry fills in a single write. When they run out, their number is doubled."""

    def __init__(self, path: Path) -> None:
        self._path, self.times, self._slots = path, dict[int, float](), 0

    def read(self) -> dict[int, float]:
        text = self._path.read_text("utf-8", "replace") if self._path.exists() else ""
        return {int(number): float(time) for time, number in ENTRY.findall(text)}

    def add(self, number: int, time: float) -> None:
        self.times[number] = time
        if len(self.times) > self._slots:
            self._make_room()
            return
        with explained_writing(self._path), self._path.open("r+b", buffering=0) as file:
            file.seek(SLOT * len(self.times))
            file.write(_slot(_entry(number, time)))
            os.fsync(file.fileno())

    def write_plainly(self) -> None:
        """With no room for more."""
        self._write("".join(f"{line}\n" for line in self._lines()).encode(), slots=0)

    def _make_room(self) -> None:
        lines = self._lines() + [""] * len(self.times)
        self._write(b"".join(map(_slot, lines)), slots=2 * len(self.times))

    def _lines(self) -> list[str]:
        return [HEAD, *(_entry(number, time) for number, time in self.times.items())]

    def _write(self, lines: bytes, slots: int) -> None:
        with replacing(self._path) as file:
            file.write(lines + TAIL.encode())
        self._slots = slots


def _entry(number: int, time: float) -> str:
    return f'<DataSet timestep="{float(time)!r}" file="{_name(number)}"/>'


def _slot(text: str) -> bytes:
    return f"{text.ljust(SLOT - 1)}\n".encode()


def _name(number: int) -> str:
    return FRAME_NAMES.replace("*", f"{number:06d}")
