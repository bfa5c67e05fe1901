"""The memory of a run, as the sum of its large arrays."""

from dataclasses import dataclass

from hho_mpi.distributed.statistics import CellKind, MeshStatistics
from hho_mpi.space.basis import mode_count
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.layout import Layout

NUMBER, SINGLE, INDEX = 8, 4, 4  # bytes
PROCESS = 140e6  # measured: Python with its libraries, and one batch's work arrays, on each rank
MESH_SIDE = 500  # measured: the mesh, its geometry and the matrix's pattern, for a face of a cell
CUTTER = 45e6  # measured: the libraries that read and cut a surface, on rank 0
FACET = 1150  # measured: the work arrays that cut a facet, and that write its wall and its fields
MULTIGRID = 500  # measured, for a cell: the pressures' Laplacian and its coarser levels
INNER_VECTORS = 40  # of the iterated level's GMRES
STATES = 14  # copies of the state or the residual that Newton's method and SNES hold
MUMPS_WORKSPACE = 1.2  # over the factors: MUMPS's usual margin, which holds its active fronts


@dataclass(frozen=True)
class Sizes:
    """Of one way to solve the face system, in numbers."""

    unknowns: float
    entries: float
    coarse_entries: float  # of the coarse level's matrix
    factor_entries: float  # of MUMPS's factors, of which the iterated level has none
    krylov_vectors: float
    smooths: bool
    keeps: bool


def footprint(mesh: MeshStatistics, layout: Layout, sizes: Sizes, ranks: int) -> dict[str, float]:
    """Bytes, summed over the ranks."""
    cell, face = layout.cell_unknowns, layout.face_unknowns
    sides = sum(kind.count * kind.faces for kind in mesh.kinds)
    state = cell * mesh.cells + face * mesh.faces
    diagonal = mesh.faces / max(mesh.couplings.sum(), 1)  # the share of blocks that stay double
    smoothed = SINGLE + (NUMBER - SINGLE) * diagonal
    # MUMPS's matrix is held by PETSc, by PETSc as triplets, and by MUMPS with one index an entry.
    copies = NUMBER + (NUMBER + 2 * INDEX) + (NUMBER + INDEX)
    mumps = copies * sizes.coarse_entries + MUMPS_WORKSPACE * NUMBER * sizes.factor_entries
    inner = (NUMBER + smoothed) * sizes.coarse_entries + MULTIGRID * mesh.cells
    inner += NUMBER * INNER_VECTORS * (layout.components * mesh.faces + mesh.cells)
    return {
        "Python and libraries": ranks * PROCESS,
        "mesh": MESH_SIDE * sides,
        **({"facets": CUTTER + FACET * mesh.facets} if mesh.facets else {}),
        "cell operators": operator_bytes(mesh, layout.degrees, ranks),
        "cell interiors": sizes.keeps * NUMBER * cell * face * sides,
        "vectors": NUMBER * (STATES * state + sizes.krylov_vectors * sizes.unknowns),
        "matrix": NUMBER * sizes.entries,
        "smoother": sizes.smooths * smoothed * sizes.entries,
        **({"MUMPS": mumps} if sizes.factor_entries else {"coarse level": inner}),
    }


def operator_bytes(mesh: MeshStatistics, degrees: Degrees, ranks: int) -> float:
    """Translates share their operators, if they are on one rank."""
    return NUMBER * sum(
        min(kind.unshared, kind.shapes * ranks) * _operators(kind, mesh.dimension, degrees)
        for kind in mesh.kinds
    )


def _operators(kind: CellKind, d: int, degrees: Degrees) -> float:
    """The numbers in one cell's `Element` and `Operators`, without r_T."""
    cell, face = mode_count(degrees.cell, d), mode_count(degrees.face, d - 1)
    higher, lower = mode_count(degrees.higher, d), mode_count(degrees.higher - 1, d)
    unknowns = cell + kind.faces * face
    is_tetrahedral = (d, kind.faces, kind.bending.order) == (3, 4, 1)
    points = kind.patches * (kind.bending.gauss_count(degrees.cell_rule, d) - is_tetrahedral) ** d
    side_points = (
        kind.faces
        * kind.face_patches
        * kind.bending.gauss_count(degrees.face_rule, d - 1) ** (d - 1)
    )
    table = cell**2 * (cell + 1) / 2
    products = table if cell**2 * kind.shapes <= points * kind.unshared else cell * points
    if kind.cut:
        products, side_points = table, kind.faces * mode_count(degrees.face_rule, 2)
        products += (d + 1) * higher**2 + d * higher * face + 4 * side_points
    bases = higher * (higher + d * lower + kind.faces * face) + side_points * (cell + face + 1)
    extra = cell - mode_count(degrees.face, d)
    projection = extra * (2 * extra + d * unknowns)
    corners = kind.patches * (kind.bending.order + 1) ** d * d + side_points * d * (
        kind.bending.order > 1
    )
    return products + bases + corners + projection + unknowns * (d * cell + unknowns)
