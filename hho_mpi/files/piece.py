"""One rank's rows of the arrays of a single VTK unstructured grid."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.solution import Solution
from hho_mpi.mesh.curved.cones import curved_points
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.polynomials import curl, evaluate
from hho_mpi.space.space import Space
from hho_mpi.subcells.subdivision import Subcells, subdivide


@dataclass(frozen=True)
class Rows:
    """Consecutive rows of an array that is spread over the ranks."""

    values: Floats  # (row,) or (row, component)
    start: int
    total: int


Piece = dict[str, Rows]  # by the array's path in VTKHDF. Offsets lack their leading zero.


@dataclass(frozen=True)
class Grid:
    """One rank's subcells, which serve all the states of a space."""

    space: Space
    points: Floats  # (point, axis)
    point_cells: Integers  # (point,)
    corners: Integers  # of all subcells, in one list
    ends: Integers  # (subcell,): in that list
    types: Integers  # (subcell,)

    @classmethod
    def of(cls, space: Space) -> "Grid":
        groups = list(subdivide(space))
        points = np.concatenate([np.empty((0, space.dimension)), *(each.points for each in groups)])
        point_cells = _joined([group.point_cells for group in groups])
        points = curved_points(space.mesh, point_cells, points)
        corners, sizes, types = _topology(groups)
        return cls(space, points, point_cells, corners, np.cumsum(sizes), types.astype(np.uint8))


def build_piece(
    solution: Solution, grid: Grid | None = None, on_cells: dict[str, Floats] | None = None
) -> Piece:
    """With any further arrays (cell,). Collective."""
    comm = solution.domain.comm
    with local_work(comm):
        arrays = _local_arrays(solution, grid or Grid.of(solution.space), on_cells or {})
    counts = np.array(comm.allgather([len(array) for array in arrays.values()]))
    starts = dict(zip(arrays, counts[: comm.rank].sum(axis=0).tolist(), strict=True))
    totals = dict(zip(arrays, counts.sum(axis=0).tolist(), strict=True))
    with local_work(comm):
        arrays["Connectivity"] = arrays["Connectivity"] + starts["Points"]
        arrays["Offsets"] = arrays["Offsets"] + starts["Connectivity"]
        if totals["Connectivity"] < 2**31:
            for name in ("Connectivity", "Offsets", "CellData/cell"):
                arrays[name] = arrays[name].astype(np.int32)
    return {name: Rows(array, starts[name], totals[name]) for name, array in arrays.items()}


def flow_polynomials(solution: Solution) -> Floats:
    """(cell, field, higher): the pressure, the velocity, then the vorticity."""
    vorticity = curl(solution.space, solution.polynomials[:, 1:])
    return np.concatenate([solution.polynomials, vorticity], axis=1)


def _local_arrays(solution: Solution, grid: Grid, on_cells: dict[str, Floats]) -> dict[str, Floats]:
    space, domain, dimension = solution.space, solution.domain, solution.space.dimension
    points, point_cells, connectivity, ends = grid.points, grid.point_cells, grid.corners, grid.ends
    values = evaluate(space, flow_polynomials(solution), point_cells, points)
    scalars = solution.fields[:, space.layout.flow_fields :]
    scalars = evaluate(space, scalars, point_cells, points).T if space.layout.scalars else []
    names = [f"PointData/{scalar.name}" for scalar in space.layout.scalars]
    in_space, cells = [(0, 0), (0, 3 - dimension)], point_cells[connectivity[ends - 1]]
    return {
        "Points": np.pad(points, in_space),
        "Connectivity": connectivity,
        "Offsets": ends,
        "Types": grid.types,
        "PointData/velocity": np.pad(values[:, 1 : 1 + dimension], in_space),
        "PointData/pressure": values[:, 0],
        "PointData/vorticity": values[:, 3] if dimension == 2 else values[:, 4:],
        **dict(zip(names, scalars, strict=True)),
        "CellData/cell": domain.cell_ids[cells].astype(np.int64),
        "CellData/rank": np.full(len(ends), domain.comm.rank, np.int32),
        **{f"CellData/{name}": each[cells] for name, each in on_cells.items()},
    }


def _topology(groups: list[Subcells]) -> tuple[Integers, Integers, Integers]:
    """The corners of all subcells in one list, and the size and the type of each subcell."""
    shifts = np.cumsum([0, *(len(group.points) for group in groups)])[:-1]
    corners = [group.corners.ravel() + shift for group, shift in zip(groups, shifts, strict=True)]
    sizes = [np.full(len(group.corners), group.corners.shape[1]) for group in groups]
    types = [np.full(len(group.corners), group.vtk_type) for group in groups]
    return _joined(corners), _joined(sizes), _joined(types)


def _joined(arrays: list[Integers]) -> Integers:
    return np.concatenate([np.empty(0, np.int64), *arrays])
