"""The discrete space U_h^k x P^l(T_h) on a mesh, or on one rank's part of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.geometry import CellGeometry, FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.space.basis import mode_count
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.element import Element, build_element
from hho_mpi.space.grouping import cell_faces, chunks, like_cells, translates
from hho_mpi.space.layout import Layout, Scalar, State
from hho_mpi.space.patches import cell_origins
from hho_mpi.space.quadrature import Bending
from hho_mpi.space.reconstructions import Operators

CHUNK_ENTRIES = 500_000  # in the largest array of some work on many cells or faces at once


def batch_size(layout: Layout, faces: int) -> int:
    """In cells with so many faces. The largest array is about that of the condensed matrices."""
    size = layout.components * layout.cell_modes + faces * layout.face_unknowns
    return max(3 * CHUNK_ENTRIES // size**2, 1)


def fewest_translates(batch: int) -> int:
    """That are worth the overhead of a batch of their own."""
    return max(batch // 16, 2)


@dataclass(frozen=True)
class Batch:
    """Like cells, few enough for their local work to stay in the cache."""

    cells: Integers  # (cell,)
    faces: Integers  # (cell, face)
    origins: Floats  # (cell, axis)
    element: Element
    operators: Operators

    def local_velocity(self, state: State) -> Floats:
        """(cell, component, unknown): the restriction of u_h to each cell."""
        return self.local_unknowns(state)[:, state.layout.velocity]

    def local_unknowns(self, state: State) -> Floats:
        """Likewise for all the hybrid components."""
        cell_part = state.hybrid[self.cells]
        face_part = state.faces[self.faces].swapaxes(1, 2).reshape(*cell_part.shape[:2], -1)
        return np.concatenate([cell_part, face_part], axis=2)


class Space:
    def __init__(
        self,
        mesh: Mesh,
        faces: FaceGeometry,
        cells: CellGeometry,
        degrees: Degrees,
        scalars: tuple[Scalar, ...] = (),
    ) -> None:
        self.mesh = mesh
        self.face_geometry = faces
        self.cell_geometry = cells
        self.degrees = degrees
        self.dimension = mesh.dimension
        self.layout = Layout(mesh.dimension, degrees, scalars)
        self.cell_modes, self.face_modes = self.layout.cell_modes, self.layout.face_modes
        self.higher_modes = mode_count(degrees.higher, mesh.dimension)
        self.batches = self._every_batch()  # now, so that a faulty cell is found here

    @cached_property
    def batches(self) -> list[Batch]:
        return self._every_batch()

    def release(self) -> None:
        """Free the operators. They are made again if they are needed."""
        vars(self).pop("batches", None)

    def batches_of(self, chosen: Booleans) -> list[Batch]:
        """New ones, of the `chosen` (cell,) alone."""
        groups = (group[chosen[group]] for group in like_cells(self.mesh))
        return [batch for group in groups if len(group) for batch in self._batches(group)]

    @cached_property
    def mean_normals(self) -> Floats:
        """(face, component, face mode): pi_F^k n, whose product with u_F is the mean of u_F . n."""
        moments = np.zeros((self.mesh.face_count, self.dimension, self.face_modes))
        moments[..., 0] = self.face_geometry.normals
        for batch in self.batches:
            if (uneven := self.mesh.uneven_faces[batch.faces]).any():
                normals = batch.element.face_basis.project(batch.element.normals)
                signs = cell_faces(self.mesh, batch.cells)[1][..., None, None]
                moments[batch.faces[uneven]] = (signs * normals)[uneven]
        return moments

    def zeros(self) -> State:
        return self.layout.zeros(self.mesh.cell_count, self.mesh.face_count)

    def sum_on_faces(self, values: list[Floats], shape: tuple[int, ...]) -> Floats:
        """Add up each batch's `values` (cell, face, *shape) into (face, *shape)."""
        sides = np.zeros((2, self.mesh.face_count, *shape))
        for batch, value in zip(self.batches, values, strict=True):
            second = self.mesh.face_cells[batch.faces, 0] != batch.cells[:, None]
            sides[second.astype(int), batch.faces] = value
        return sides[0] + sides[1]

    def _every_batch(self) -> list[Batch]:
        return self.batches_of(np.ones(self.mesh.cell_count, bool))

    def _batches(self, group: Integers) -> Iterator[Batch]:
        most = batch_size(self.layout, self.mesh.cell_faces.sizes[group[0]])
        for table in translates(self.mesh, group, fewest=fewest_translates(most)):
            for shapes in chunks(np.arange(table.shape[1]), most):
                shared = self._operators(table[0, shapes], len(table))
                copies = chunks(table[:, 0], most) if table.shape[1] == 1 else table[:, shapes]
                yield from (self._batch(cells, *shared) for cells in copies)

    def _operators(self, cells: Integers, sharers: int) -> tuple[Element, Operators]:
        volumes = self.cell_geometry.volumes[cells]
        try:
            element = build_element(
                self.mesh, self.face_geometry, cells, volumes, self.degrees, sharers
            )
        except np.linalg.LinAlgError:
            if len(cells) > 1:
                for half in np.array_split(cells, 2):  # to find the cell at fault
                    self._operators(half, sharers)
                raise
            is_bent = self.mesh.curved_cells[cells[0]] and Bending.of(self.mesh.curvature).order > 1
            raise InputError(
                f"the cell near {coordinates(self.cell_geometry.centres[cells[0]])} is too tangled "
                f"for degree {self.degrees.face}: its mass matrix is not positive definite; "
                "lower scheme.degree, or untangle the mesh there"
                + "; it is curved, so try without `smooth` or `surface` there"
                * bool(is_bent)
            ) from None
        return element, Operators.of(element)

    def _batch(self, cells: Integers, element: Element, operators: Operators) -> Batch:
        faces, _ = cell_faces(self.mesh, cells)
        origins = self.mesh.points[cell_origins(self.mesh, faces)]
        return Batch(cells, faces, origins, element, operators)
