"""The flow sampled on a regular grid over each window."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.solution import Solution
from hho_mpi.mesh.locate import Locator
from hho_mpi.mesh.vectors import dot
from hho_mpi.results.plots.drawing.raster import enclosed, known, spread
from hho_mpi.results.plots.views.cutting import Cutter
from hho_mpi.results.plots.views.windows import Window
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.polynomials import evaluate

ROUND_OFF = 1e-8
# Flow within a plane is noise below WEAK of the speed. Unless it is STRONG, and not WEAK beside
# the natural speed, it must also be SMOOTH times its jumps between cells, which noise is not.
WEAK, STRONG, SMOOTH = 5e-3, 0.1, 2.5
PARALLEL = 0.999  # a cosine
ALIKE = 0.01  # of the greatest speed

Share = tuple[Integers, Floats]  # samples, and their values (sample, field)


@dataclass(frozen=True)
class Section:
    """Fields are (row, column), and NaN outside the mesh."""

    window: Window
    pressure: Floats
    speed: Floats
    vorticity: Floats  # anticlockwise
    velocity: Floats  # within the plane, as across + i up
    jumps: Floats  # of that, from the cell of the sample on the left. NaN if the cell is the same

    def share_within(self, natural: float) -> float:
        """Of the speed, that within the plane, in the mean square. Zero if it is only round-off of
        this natural speed, or the scheme's noise."""
        fields = self.speed, self.velocity, self.jumps
        speed, within, jumps = (np.sqrt(np.mean(abs(known([field])) ** 2)) for field in fields)
        strong = max(STRONG * speed, WEAK * natural)
        least = max(ROUND_OFF * natural, WEAK * speed, min(SMOOTH * jumps, strong))
        return float(within / speed) if within > least else 0.0

    def alone(self) -> "Section":
        """Without any other branch that its window meets, and with a mean pressure of zero."""
        window = self.window
        shares = window.shares(window.outline)
        inside = enclosed(shares * np.subtract(window.counts, 1) + 0.5, window.counts)
        mask = spread(np.where(inside, 0.0, np.nan))
        pressure = self.pressure + mask - known([self.pressure + mask]).mean()
        others = self.speed, self.vorticity, self.velocity, self.jumps
        return Section(window, pressure, *(field + mask for field in others))

    def is_like(self, other: "Section") -> bool:
        """As are those of a developed flow."""
        is_parallel = dot(self.window.plane.normal, other.window.plane.normal) > PARALLEL
        if not is_parallel or self.speed.shape != other.speed.shape:
            return False
        changes = [self.speed - other.speed, self.velocity - other.velocity]
        return bool(abs(known(changes)).max() < ALIKE * known([self.speed]).max())


def sample(solution: Solution, polynomials: Floats, windows: list[Window]) -> list[Section]:
    """The `flow_polynomials` in rank 0's windows, on rank 0. Collective."""
    comm, mesh = solution.domain.comm, solution.domain.mesh
    windows, sections = comm.bcast(windows), []
    with local_work(comm):
        cutter = Cutter(mesh)
    for window in windows:
        with local_work(comm):
            share = _share(solution, polynomials, cutter, window)
        shares = comm.gather(share)
        with local_work(comm):
            if shares is not None:
                sections.append(_assembled(window, shares))
    return sections


def _share(solution: Solution, polynomials: Floats, cutter: Cutter, window: Window) -> Share:
    mesh, plane, dimension = cutter.mesh, window.plane, cutter.mesh.dimension
    grid, cells = window.points(), _cells_within(cutter, window)
    if not len(cells):
        return cells, np.empty((0, 7 + dimension))
    part = mesh.extract(cells, np.unique(mesh.cell_faces.take(cells).values))
    found, holders = Locator(part).touching(grid.reshape(-1, dimension))
    cells, points = cells[holders], grid.reshape(-1, dimension)[found]
    values = evaluate(solution.space, polynomials, cells, points)
    velocity = values[:, 1 : 1 + dimension]
    ahead = evaluate(solution.space, polynomials, cells, points + grid[0, 1] - grid[0, 0])
    spin = values[:, 3] if dimension == 2 else dot(values[:, 4:], plane.normal)
    within = [each[:, 1 : 1 + dimension] @ plane.directions.T for each in (values, ahead)]
    ids = solution.domain.cell_ids[cells]
    return found, np.column_stack([values[:, 0], spin, ids, *within, velocity])


def _cells_within(cutter: Cutter, window: Window) -> Integers:
    plane = window.plane
    chosen, limits = cutter.meets(plane), window.limits + plane.directions @ plane.origin
    for direction, (lower, upper) in zip(plane.directions, limits.T, strict=True):
        low, high = cutter.spans(direction)
        chosen &= (low <= upper) & (high >= lower)
    return np.flatnonzero(chosen)


def _assembled(window: Window, shares: list[Share]) -> Section:
    """Each sample gets the mean over the cells that touch it."""
    found, values = (np.concatenate(arrays) for arrays in zip(*shares, strict=True))
    columns, rows = window.counts
    counts = np.bincount(found, minlength=rows * columns)
    sums = np.array([np.bincount(found, field, len(counts)) for field in values.T], float)
    fields = (sums / np.where(counts, counts, np.nan)).reshape(-1, rows, columns)
    pressure, spin, ids = fields[:3]
    velocity, ahead = fields[3:7:2] + 1j * fields[4:7:2]
    jumps = np.full(ids.shape, np.nan)
    jumps[:, 1:] = np.where(np.diff(ids) != 0, abs(velocity[:, 1:] - ahead[:, :-1]), np.nan)
    return Section(window, pressure, np.linalg.norm(fields[7:], axis=0), spin, velocity, jumps)
