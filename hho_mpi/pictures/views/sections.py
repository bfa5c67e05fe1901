"""The flow sampled on a regular grid over each window."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.solution import Solution
from hho_mpi.mesh.locate import Locator
from hho_mpi.mesh.vectors import dot, norm
from hho_mpi.pictures.drawing.raster import enclosed, known, spread
from hho_mpi.pictures.views.cutting import Cutter
from hho_mpi.pictures.views.windows import Window
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.polynomials import evaluate

ROUND_OFF = 1e-8
# Flow within a plane is noise below WEAK of the speed. Unless it is STRONG, and not WEAK beside
# the natural speed, it must also be SMOOTH times its jumps between cells, which noise is not.
WEAK, STRONG, SMOOTH = 5e-3, 0.1, 2.5
PARALLEL = 0.999  # a cosine
ALIKE = 0.01  # of the greatest speed

Share = tuple[Integers, dict[str, Floats]]  # samples, and each field's values (sample,) there


@dataclass(frozen=True)
class Section:
    """Fields are (row, column), and NaN outside the mesh."""

    window: Window
    scalars: dict[str, Floats]  # by the names that `_share` gives them
    velocity: Floats  # within the plane, as across + i up
    jumps: Floats  # of that, from the cell of the sample on the left. NaN if the cell is the same

    @property
    def speed(self) -> Floats:
        return self.scalars["speed"]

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
        inside = enclosed(window.outline_in_samples, window.counts)
        mask = spread(np.where(inside, 0.0, np.nan))
        scalars = {name: field + mask for name, field in self.scalars.items()}
        scalars["pressure"] -= known([scalars["pressure"]]).mean()
        return Section(window, scalars, self.velocity + mask, self.jumps + mask)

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
    found, points = np.empty(0, int), grid.reshape(-1, dimension)
    if len(cells):
        part = mesh.extract(cells, np.unique(mesh.cell_faces.take(cells).values))
        found, holders = Locator(part).touching(points)
        cells = cells[holders]
    points = points[found]
    values = evaluate(solution.space, polynomials, cells, points)
    pressure, velocity, vorticity = np.split(values, [1, 1 + dimension], axis=1)
    step = grid[0, 1] - grid[0, 0]
    ahead = evaluate(solution.space, polynomials, cells, points + step)[:, 1 : 1 + dimension]
    within = plane.directions[0] + 1j * plane.directions[1]
    return found, {
        "speed": norm(velocity),
        "pressure": pressure[:, 0],
        "vorticity": vorticity[:, 0] if dimension == 2 else dot(vorticity, plane.normal),
        "velocity": velocity @ within,
        "ahead": ahead @ within,  # the cell's velocity at the next sample on the right
        "cell": solution.domain.cell_ids[cells],
    }


def _cells_within(cutter: Cutter, window: Window) -> Integers:
    plane = window.plane
    chosen, limits = cutter.meets(plane), window.limits + plane.directions @ plane.origin
    for direction, (lower, upper) in zip(plane.directions, limits.T, strict=True):
        low, high = cutter.spans(direction)
        chosen &= (low <= upper) & (high >= lower)
    return np.flatnonzero(chosen)


def _assembled(window: Window, shares: list[Share]) -> Section:
    """Each sample gets the mean over the cells that touch it."""
    found = np.concatenate([samples for samples, _ in shares])
    columns, rows = window.counts
    counts = np.bincount(found, minlength=rows * columns)
    means = {}
    for name in shares[0][1]:
        values = np.concatenate([fields[name] for _, fields in shares])
        sums = np.zeros(rows * columns, values.dtype)
        np.add.at(sums, found, values)
        means[name] = np.where(counts, sums / counts.clip(1), np.nan).reshape(rows, columns)
    velocity, ahead, cells = means.pop("velocity"), means.pop("ahead"), means.pop("cell")
    jumps = np.full(cells.shape, np.nan)
    jumps[:, 1:] = np.where(np.diff(cells) != 0, abs(velocity[:, 1:] - ahead[:, :-1]), np.nan)
    return Section(window, means, velocity, jumps)
