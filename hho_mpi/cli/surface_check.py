"""What `check` says of a geometry before any boundary section is needed."""

from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from hho_mpi.case.model import Case, Geometry
from hho_mpi.cli.printing import show
from hho_mpi.cli.report import grid_size
from hho_mpi.distributed.domain import named_tags
from hho_mpi.mesh.cut.sections import mirror_triangles
from hho_mpi.mesh.grid.grading import Grading, grade
from hho_mpi.mesh.surface.listing import end_lines, tag_lines
from hho_mpi.mesh.surface.load import load_surface
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.runtime.local_work import local_work


def list_surface(case: Case, geometry: Geometry, comm: MPI.Comm) -> tuple[Surface, Grading] | None:
    """Print each part as soon as it is known. Rank 0 gets the surface and its grid. Collective."""
    with local_work(comm):
        if comm.rank != 0:
            return None
        surface = load_surface(geometry, named_tags(case))
        whole, *tags = tag_lines(surface)
        show(f"surface: {whole}", *(f"  note: {note}" for note in surface.notes))
        show(
            "tags, with normals that leave the fluid:",
            *(f"  {line}" for line in tags),
            *end_lines(surface),
        )
        grading = grade(surface, geometry.size, mirror_triangles(surface, case))
        show(grid_size(geometry, grading), *_level_lines(grading))
        return surface, grading


def _level_lines(grading: Grading) -> Iterator[str]:
    octree = grading.octree
    widths, counts = np.unique(octree.widths, return_counts=True)
    for width, count in zip(widths[::-1], counts[::-1], strict=True):
        sides = " x ".join(f"{side:.4g}" for side in octree.points(width) - octree.lower)
        yield f"  {count} {'box' if count == 1 else 'boxes'} of {sides}"
    yield from (f"  note: {note}" for note in grading.notes)
