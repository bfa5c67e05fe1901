"""The few numbers about the whole mesh that every rank knows."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.dissection import Fill, predict_fill
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.curved.sheets import bounds, patch_counts
from hho_mpi.mesh.geometry import layer_faces
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.space.grouping import cell_faces, like_cells, translates
from hho_mpi.space.patches import cell_patches, is_tensor, needs_cones
from hho_mpi.space.quadrature import Bending

SAMPLE = 200  # cells of each kind whose patches are counted


@dataclass(frozen=True)
class Fingerprint:
    """Tells meshes apart, whatever their numbering and round-off."""

    cells: int
    faces: int
    lengths: list[float]  # the mean and the deviation of the face centres, along each axis

    def matches(self, other: "Fingerprint") -> bool:
        ours, theirs = ((mesh.cells, mesh.faces, len(mesh.lengths)) for mesh in (self, other))
        tolerance = 1e-9 * np.abs(self.lengths).max()
        return ours == theirs and np.allclose(self.lengths, other.lengths, 0, tolerance)


@dataclass(frozen=True)
class CellKind:
    """Like cells, with what sets the size of their arrays."""

    count: int
    unshared: int  # those in no large family of translates,
    shapes: int  # and their different shapes
    faces: int
    tensor: bool
    patches: float  # of a cell's quadrature, on average
    face_patches: float
    bending: Bending
    cut: bool = False

    @classmethod
    def of(cls, mesh: Mesh, cells: Integers) -> "CellKind":
        sample = cells[:: max(len(cells) // SAMPLE, 1)]
        faces, signs = cell_faces(mesh, sample)
        fans, curved = patch_counts(mesh, faces), needs_cones(mesh, cells)
        patches = (
            fans
            if curved or mesh.cut_cells[cells[0]]
            else abs(cell_patches(mesh, faces, signs).signs)
        )
        tables = [table for table in translates(mesh, cells, fewest=32) if table.shape[1] > 1]
        return cls(
            count=len(cells),
            unshared=sum(table.size for table in tables),
            shapes=sum(table.shape[1] for table in tables),
            faces=faces.shape[1],
            tensor=bool(is_tensor(mesh, faces).all()),
            patches=float(patches.sum(axis=1).mean()),
            face_patches=float(fans.max(axis=1).mean()),
            bending=Bending.of(mesh.curvature if curved else None),
            cut=bool(mesh.cut_cells[cells[0]]),
        )


@dataclass(frozen=True)
class MeshStatistics:
    dimension: int
    cells: int
    faces: int
    boundary_faces: int  # with one of each two periodic twins, so the rest are the inner unknowns
    volume: float
    bounds: list[list[float]]  # the lower and the upper corner
    boundary_area: float  # without the periodic sides
    periodic: bool
    kinds: list[CellKind]
    couplings: Floats  # (2, 2): pairs of inner faces in one cell, ordinary or in a thin layer
    fill: Fill
    fingerprint: Fingerprint
    facets: int  # of the faces of cut cells

    @classmethod
    def of(cls, mesh: Mesh) -> "MeshStatistics":
        faces, cells = true_geometry(mesh)
        layered = layer_faces(mesh, faces, cells.volumes)
        outer = np.setdiff1d(mesh.boundary_faces, mesh.twins, assume_unique=True)
        inner = np.eye(2)[layered.astype(int)]
        inner[outer] = 0
        in_cells = mesh.cell_faces.reduce(np.add, inner[mesh.cell_faces.values])
        lengths = [*faces.centres.mean(axis=0).tolist(), *faces.centres.std(axis=0).tolist()]
        return cls(
            dimension=mesh.dimension,
            cells=mesh.cell_count,
            faces=mesh.face_count,
            boundary_faces=len(outer) + len(mesh.twins),
            volume=float(cells.volumes.sum()),
            bounds=bounds(mesh).tolist(),
            boundary_area=float(faces.areas[outer].sum()),
            periodic=bool(len(mesh.twins)),
            kinds=[CellKind.of(mesh, group) for group in like_cells(mesh)],
            couplings=in_cells.T @ in_cells - np.diag(inner.sum(axis=0)),
            fill=predict_fill(cells.centres, mesh.joined_cells, layered),
            fingerprint=Fingerprint(mesh.cell_count, mesh.face_count, lengths),
            facets=0 if mesh.facets is None else len(mesh.facets.triangles),
        )

    @property
    def has_layers(self) -> bool:
        return self.layer_share > 0

    @property
    def layer_share(self) -> float:
        """Of the matrix, what couples the faces of thin cells."""
        return float(self.couplings[1, 1] / max(self.couplings.sum(), 1))

    @property
    def tensor_share(self) -> float:
        """Of the cells, those that are quadrilaterals or hexahedra."""
        return sum(kind.count for kind in self.kinds if kind.tensor) / self.cells

    @property
    def box_share(self) -> float:
        """Those that are translates of others, as on a box."""
        return 1 - sum(kind.unshared for kind in self.kinds) / self.cells

    @property
    def cells_across(self) -> float:
        return self.length * (self.cells / self.volume) ** (1 / self.dimension)

    @property
    def rounding(self) -> float:
        """Of the coordinates, over the `length`: large on a mesh that is far from the origin."""
        return float(np.spacing(np.abs(self.bounds).max()) / self.length)

    @property
    def length(self) -> float:
        """The hydraulic diameter 2 d |Omega| / |boundary|: a cube's side, twice a channel's gap.

        A periodic mesh may have little boundary or none, so there it is at most the mesh's extent.
        """
        diameter = 2 * self.dimension * self.volume / (self.boundary_area or np.nan)
        return float(
            np.fmin(diameter, np.ptp(self.bounds, axis=0).max() if self.periodic else np.inf)
        )
