"""boundaries.vtu and boundaries/<name>.csv. Names go into file names only, never into a file."""

from pathlib import Path

import numpy as np

from hho_mpi.figures.walls import Walls
from hho_mpi.files import folder, tables
from hho_mpi.files.atomic import replacing
from hho_mpi.files.piece import Rows
from hho_mpi.files.vtu import write_inline_vtu
from hho_mpi.subcells.lattices import VTK_LINE, VTK_TRIANGLE

COLUMNS = ("s", "x", "y", "p", "shear_stress")


def write_surface(directory: Path, walls: Walls) -> None:
    facets, dimension = walls.facets.shape
    in_space = [(0, 0), (0, 3 - dimension)]
    arrays = {
        "Points": np.pad(walls.points, in_space),
        "Connectivity": walls.facets.ravel(),
        "Offsets": dimension * np.arange(1, facets + 1),
        "Types": np.full(facets, VTK_LINE if dimension == 2 else VTK_TRIANGLE, np.uint8),
        "PointData/pressure": walls.pressure,
        "PointData/shear_stress": np.pad(walls.shear_stress, in_space),
        "CellData/boundary": walls.facet_boundaries.astype(np.int32),
    }
    with replacing(directory / folder.SURFACE) as file:
        write_inline_vtu(file, {name: Rows(rows, 0, len(rows)) for name, rows in arrays.items()})


def write_outlines(directory: Path, walls: Walls) -> None:
    """A table for each boundary of a 2D flow."""
    stems = folder.distinct_stems([boundary.name for boundary in walls.boundaries])
    for stem, chains in zip(stems, walls.chains, strict=True):
        parts = [np.column_stack([c.s, c.points, c.pressure, c.shear_stress]) for c in chains]
        table = np.vstack([np.empty((0, len(COLUMNS))), *parts])
        path = directory / folder.BOUNDARIES / folder.file_name(f"{stem}.csv")
        tables.write_numbers(path, COLUMNS, table)
