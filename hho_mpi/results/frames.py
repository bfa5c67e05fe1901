"""frames/: the fields at many times, with the index that ParaView opens as an animation."""

import re
from pathlib import Path

from mpi4py import MPI

from hho_mpi.distributed.solution import Solution
from hho_mpi.errors import RunError
from hho_mpi.results.fields.write import write_grid
from hho_mpi.results.files import replacing
from hho_mpi.results.folder import FRAME_INDEX, FRAME_NAMES
from hho_mpi.runtime.local_work import local_work

HEAD = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
TAIL = "</Collection>\n</VTKFile>\n"
ENTRY = re.compile(r'<DataSet timestep="(\d[\d.]*(?:e[-+]\d+)?)" file="frame_(\d+)\.vtu"/>')


class Frames:
    """Those up to the time `kept` stay, and any later ones go. Everything is collective."""

    def __init__(self, directory: Path, kept: float, comm: MPI.Comm) -> None:
        self._directory, self._comm, self._times = directory, comm, dict[int, float]()
        with local_work(comm):
            if comm.rank == 0 and directory.is_dir():
                self._truncate(kept)

    def add(self, time: float, solution: Solution) -> None:
        """The index names a frame only once that is whole."""
        number = max(self._times, default=-1) + 1
        write_grid(solution, self._directory / _name(number), "vtu")
        self._times[number] = time
        with local_work(self._comm):
            if self._comm.rank == 0:
                self._write_index()

    def _truncate(self, kept: float) -> None:
        """Without an index the frames' times are unknown, so they stay, and new ones follow."""
        index = self._directory / FRAME_INDEX
        try:
            if index.exists():
                entries = ENTRY.findall(index.read_text("utf-8", "replace"))
                self._times = {int(n): float(time) for time, n in entries if float(time) <= kept}
                self._write_index()
                names = set(map(_name, self._times))
                for path in self._directory.glob(FRAME_NAMES):
                    if path.name not in names:
                        path.unlink()
        except OSError as error:
            raise RunError(f"cannot take up the frames in {self._directory}: {error}") from None

    def _write_index(self) -> None:
        lines = (f'<DataSet timestep="{t!r}" file="{_name(n)}"/>\n' for n, t in self._times.items())
        with replacing(self._directory / FRAME_INDEX) as file:
            file.write((HEAD + "".join(lines) + TAIL).encode())


def _name(number: int) -> str:
    return FRAME_NAMES.replace("*", f"{number:06d}")
