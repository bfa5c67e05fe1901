"""A mesh spread over the ranks."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any
from weakref import ReferenceType, WeakValueDictionary

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.load import check_dimension
from hho_mpi.case.model import Box, Case, Geometry
from hho_mpi.distributed.statistics import MeshStatistics
from hho_mpi.errors import InputError
from hho_mpi.mesh.bodies import body_notes, cell_bodies
from hho_mpi.mesh.coarse_facets import FacetErrors, mesh_facet_errors, surface_facet_errors
from hho_mpi.mesh.curved.build import curve_mesh
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.curved.whole import keeps_faces_whole, with_whole_faces
from hho_mpi.mesh.geometry import CellGeometry, FaceGeometry
from hho_mpi.mesh.load import load_with_nodes
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.reach import face_reaches
from hho_mpi.mesh.regions import check_regions, region_notes, solid_cells, with_regions
from hho_mpi.mesh.selection import assign_boundaries, solid_notes
from hho_mpi.mesh.solids import leave_out
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.layout import Layout, Scalar
from hho_mpi.space.space import Space
from partition import Halo, scatter, split_cells

if TYPE_CHECKING:  # these need scipy and manifold3d, which are slow to import
    from hho_mpi.mesh.grid.grading import Grading
    from hho_mpi.mesh.refinement.refined import Heritage
    from hho_mpi.mesh.surface.surface import Surface


@dataclass(frozen=True)
class Descent:
    """How a refined mesh lies in the one that it was made from."""

    ancestor: ReferenceType[Mesh]
    parents: Integers  # (cell,): the ancestor's cell that holds it, or most of it


@dataclass(frozen=True)
class WholeMesh:
    """What rank 0 alone holds."""

    mesh: Mesh
    face_boundaries: Integers  # (face,): the index in the case's boundaries, or -1
    solids: Mesh | None = None  # the cells that `mesh` leaves out, flat
    grading: Grading | None = None  # the grid that the mesh was cut from; not in a checkpoint
    facet_errors: FacetErrors = field(default_factory=FacetErrors)  # nor are these
    # The developed inflows found so far, by the boundary's index and the degree of the faces.
    profiles: dict[tuple[int, int], Floats | None] = field(default_factory=dict)
    surface: Surface | None = None  # that cut the grid, if the run may cut it again
    descent: Descent | None = None
    heritage: Heritage | None = None  # of a mesh whose cells were split; not in a checkpoint

    @property
    def cell_weights(self) -> Integers:
        """A cell's work and its matrix entries both grow with the square of its face count."""
        return self.mesh.cell_faces.sizes**2

    @cached_property
    def reaches(self) -> Floats:
        """(face,): how far outside each one a point still has a value."""
        return face_reaches(self.mesh) if self.heritage is None else self.heritage.reaches

    @property
    def rounded(self) -> Booleans:
        """(face,): the boundary faces that stand for a curved wall, flat though they may be."""
        return self.reaches > 0

    def cell_ranks(self, size: int) -> Integers:
        return split_cells(self.mesh.joined_cells, self.cell_weights, size)

    @property
    def periods(self) -> Floats:
        """(boundary, axis): from its first side to its second, or zero if it is not periodic."""
        mesh = self.mesh
        periods = np.zeros((self.face_boundaries.max() + 1, mesh.dimension))
        first, second = mesh.points[mesh.face_vertices.firsts[mesh.twins.T]]
        periods[self.face_boundaries[mesh.twins[:, 0]]] = second - first
        return periods


@dataclass(frozen=True, eq=False)
class Domain:
    """This rank's cells with all their faces."""

    comm: MPI.Comm
    mesh: Mesh
    faces: FaceGeometry
    cells: CellGeometry
    cell_ids: Integers
    face_ids: Integers
    halo: Halo  # of the faces, in which periodic twins have one id
    face_boundaries: Integers
    reaches: Floats
    periodic_sides: Integers  # (face,): 1 on a first side, -1 on a second, and else 0
    periods: Floats
    cell_bodies: Integers
    body_count: int
    statistics: MeshStatistics
    whole: WholeMesh | None
    _spaces: WeakValueDictionary[Layout, Space] = field(default_factory=WeakValueDictionary)

    @cached_property
    def face_bodies(self) -> Integers:
        return self.cell_bodies[self.mesh.face_cells.max(axis=1)]

    def space(self, degrees: Degrees, scalars: tuple[Scalar, ...] = ()) -> Space:
        """One that is still in use is shared. Collective."""
        with local_work(self.comm):
            space = self._spaces.get(Layout(self.mesh.dimension, degrees, scalars))
            space = space or Space(self.mesh, self.faces, self.cells, degrees, scalars)
        self._spaces[space.layout] = space
        return space


def read_mesh(
    case: Case, comm: MPI.Comm, gridded: tuple[Surface, Grading] | None = None
) -> WholeMesh | None:
    """The case's mesh with its boundaries, on rank 0, which may have `gridded` its geometry
    already. Collective."""
    with local_work(comm):
        if comm.rank != 0:
            return None
        if isinstance(case.mesh, Geometry):
            return _from_surface(case, *gridded) if gridded else _from_geometry(case, case.mesh)
        mesh, nodes = load_with_nodes(case.mesh, named_tags(case), case.regions)
        if keeps_faces_whole(case) and not nodes:
            mesh = with_whole_faces(mesh)
        check_dimension(case, mesh.dimension)
        check_regions(mesh, case)
        face_boundaries, solids = assign_boundaries(mesh, case), None
        mesh = mesh.noting(*region_notes(mesh, case))
        if (solid := solid_cells(mesh, case.regions)).any():
            parted = leave_out(mesh.noting(*solid_notes(mesh, case, face_boundaries)), solid, nodes)
            mesh, nodes, solids = parted.fluid, parted.nodes, parted.solids
            face_boundaries = face_boundaries[parted.faces]
        if any(boundary.is_periodic for boundary in case.boundaries):
            from hho_mpi.mesh.periodic.join import join_periodic_sides  # scipy is slow to import

            joined = join_periodic_sides(mesh, case, face_boundaries, nodes, solids)
            mesh, face_boundaries, nodes = joined
        mesh = curve_mesh(mesh.noting(*body_notes(mesh)), case, face_boundaries, nodes)
        is_exact = isinstance(case.mesh, Box) and not mesh.is_curved_less
        errors = FacetErrors() if is_exact else mesh_facet_errors(mesh, face_boundaries, case)
        return WholeMesh(mesh.noting(*errors.notes(case)), face_boundaries, solids, None, errors)


def named_tags(case: Case) -> list[str | int]:
    """Those that its boundary sections take. Inside a mesh, they are baffles."""
    return [tag for boundary in case.boundaries for tag in boundary.tags]


def _from_geometry(case: Case, geometry: Geometry) -> WholeMesh:
    from hho_mpi.mesh.cut.sections import mirror_triangles
    from hho_mpi.mesh.grid.grading import grade
    from hho_mpi.mesh.surface.load import load_surface

    surface = load_surface(geometry, named_tags(case))
    try:
        grading = grade(surface, geometry.size, mirror_triangles(surface, case))
        return _from_surface(case, surface, grading)
    except InputError as error:
        if not str(error).startswith(f"{case.source}: boundary"):
            raise
        raise InputError(
            f"{str(error).rstrip('.')}. `hho-mpi check` lists the surface's tags, each with its "
            "area, centre and normal."
        ) from None


def _from_surface(case: Case, surface: Surface, grading: Grading) -> WholeMesh:
    from hho_mpi.mesh.cut.build import cut_mesh
    from hho_mpi.mesh.cut.solids import without_solids

    cut = cut_mesh(surface, grading, case)
    mesh = with_regions(
        replace(cut.mesh, notes=(*surface.notes, *grading.notes, *cut.mesh.notes)), case.regions
    )
    check_regions(mesh, case)
    mesh, face_boundaries, solids = (
        mesh.noting(*region_notes(mesh, case)),
        cut.face_boundaries,
        None,
    )
    if solid_cells(mesh, case.regions).any():
        mesh, face_boundaries, solids = without_solids(mesh, face_boundaries, case)
    errors = surface_facet_errors(surface.points, surface.triangles, surface.tags, case)
    mesh = mesh.noting(*body_notes(mesh), *errors.notes(case))
    kept = None if case.accuracy.tolerance is None else surface
    return WholeMesh(mesh, face_boundaries, solids, grading, errors, surface=kept)


def cut_again(whole: WholeMesh, cells: Integers, case: Case) -> WholeMesh:
    """With the leaves that hold the centres of some cells split."""
    from hho_mpi.mesh.grid.finer import split_at

    assert whole.grading is not None and whole.surface is not None
    centres = true_geometry(whole.mesh)[1].centres[cells]
    finer = _from_surface(case, whole.surface, split_at(whole.grading, centres))
    return replace(finer, mesh=replace(finer.mesh, notes=whole.mesh.notes))


def distribute(whole: WholeMesh | None, comm: MPI.Comm) -> Domain:
    """Split the mesh that rank 0 holds. Collective."""
    face_cells = ranks = None
    with local_work(comm):
        if whole is not None:
            face_cells, ranks = whole.mesh.face_cells, whole.cell_ranks(comm.size)
            bodies = cell_bodies(whole.mesh)
            for_all = whole.periods, int(bodies.max()) + 1, MeshStatistics.of(whole.mesh)
            twins = _twin_table(whole.mesh, ranks)

    def extract(cells: Integers, faces: Integers) -> tuple[Any, ...]:
        assert whole is not None
        on_faces = whole.face_boundaries[faces], whole.reaches[faces], twins[:, faces]
        return whole.mesh.extract(cells, faces), bodies[cells], *on_faces, *for_all

    part = scatter(comm, face_cells, ranks, extract)
    mesh, own_bodies, face_boundaries, reaches, twins, periods, body_count, statistics = part.data
    sides, ids, sharers = twins
    faces, cells = true_geometry(mesh)
    return Domain(
        comm=comm,
        mesh=mesh,
        faces=faces,
        cells=cells,
        cell_ids=part.cells,
        face_ids=part.halo.ids,
        halo=Halo(comm, ids, np.where(sides == 0, part.halo.sharers, sharers)),
        face_boundaries=face_boundaries,
        reaches=reaches,
        periodic_sides=sides,
        periods=periods,
        cell_bodies=own_bodies,
        body_count=body_count,
        statistics=statistics,
        whole=whole,
    )


def _twin_table(mesh: Mesh, cell_ranks: Integers) -> Integers:
    """(3, face): its periodic side, the id of its unknowns, and the rank that has its twin."""
    table, twins = np.zeros((3, mesh.face_count), int), mesh.twins
    table[1] = np.arange(mesh.face_count)
    table[0, twins], table[1, twins] = (1, -1), twins[:, :1]
    table[2, twins] = cell_ranks[mesh.face_cells[twins[:, ::-1]].max(axis=2)]
    return table
