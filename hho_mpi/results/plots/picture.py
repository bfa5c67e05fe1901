"""Pictures that are yet to be drawn, and sharing that work among the ranks."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

from hho_mpi.errors import InputError, RunError
from hho_mpi.results.plots.drawing.png import Pixels, write_png

MOST_RANKS = 4  # that draw. Each must load matplotlib, which more would hardly repay


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, without the suffix
    draw: Callable[[], Pixels]  # can be sent to another rank


def draw_pictures(pictures: list[Picture], directory: Path, comm: MPI.Comm) -> list[str]:
    """Write rank 0's pictures, and tell all ranks of those that failed. Collective."""
    count = min(comm.size, MOST_RANKS)
    shares = [pictures[rank::count] if rank < count else [] for rank in range(comm.size)]
    failures = []
    for picture in comm.scatter(shares):
        try:
            write_png(directory / f"{picture.name}.png", picture.draw())
        except Exception as error:
            failures.append(failure(f"{picture.name}.png", error))
    return sorted(comm.allreduce(failures))


def failure(what: str, error: Exception) -> str:
    cause = str(error) if isinstance(error, InputError | RunError) else repr(error)
    return f"{what} could not be drawn: {cause}"
