"""Whether a checkpoint's mesh is the case's, and what to say if it is not."""

from pathlib import Path

import numpy as np

from hho_mpi.case.model import Case, Geometry
from hho_mpi.checkpoint.exchange import Checkpoint
from hho_mpi.errors import InputError
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.simulation import Simulation

SAME_CELL = 1e-7  # of its size: how far its centroid may have moved


def check_mesh(checkpoint: Checkpoint, simulation: Simulation, path: Path) -> None:
    """Refuse another mesh. The same cells may have other faces. Collective."""
    case, domain, stored = simulation.case, simulation.domain, checkpoint.snapshot.solution.domain
    is_cut, lineage = isinstance(case.mesh, Geometry), checkpoint.snapshot.lineage
    is_split = lineage is not None and lineage.cells != checkpoint.case_mesh.cells
    if is_split and checkpoint.case_mesh.matches(domain.statistics.fingerprint):
        return
    if is_cut and stored is domain and not is_split:
        return
    is_alike = checkpoint.case_mesh.matches(domain.statistics.fingerprint) and not is_cut
    if not (is_alike or is_split) and stored.whole is not None and domain.whole is not None:
        is_alike = _has_same_cells(stored.whole.mesh, domain.whole.mesh)
    if not domain.comm.bcast(is_alike):
        raise InputError(
            f"{path}: the checkpoint is of another mesh ({checkpoint.case_mesh.cells} cells) than "
            f"this case's ({domain.statistics.cells} cells){_cause(checkpoint, case)}. To start "
            "from it anyway, name it in solver.initial and leave out --restart."
        )
    if is_cut:
        simulation.note(
            "mesh.geometry gives the checkpoint's cells with other faces, as it may when a "
            "boundary has changed, so the stored flow is carried over to them"
        )


def _cause(checkpoint: Checkpoint, case: Case) -> str:
    before, now = checkpoint.case["mesh"], case.resolved["mesh"]
    if "geometry" not in before and "geometry" not in now:
        return ""
    if ("geometry" in before) != ("geometry" in now):
        return ", since only one of the two is cut from mesh.geometry"
    for key in ("size", "scale", "lower", "upper"):
        if not np.array_equal(before.get(key), now.get(key)):
            then, ours = (section.get(key) or "left out" for section in (before, now))
            return f", since mesh.{key} was {then} and is now {ours}, which cuts other cells"
    boundary = "a periodic boundary" if checkpoint.snapshot.lineage is None else "a boundary"
    return (
        ". The grid is cut anew for each run, and mesh.geometry now gives other cells: the surface "
        f"has changed, or a region or {boundary}, or the version of hho_mpi or manifold3d"
    )


def _has_same_cells(stored: Mesh, ours: Mesh) -> bool:
    if stored.cell_count != ours.cell_count:
        return False
    if stored.facets is not None and ours.facets is not None:
        return _has_same_centroids(stored, ours)
    return bool(stored.curvature or ours.curvature) and _has_all_vertices(stored, ours)


def _has_same_centroids(stored: Mesh, ours: Mesh) -> bool:
    """And volumes, in whatever order."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    before, now = (cell_geometry(mesh, face_geometry(mesh)) for mesh in (stored, ours))
    gaps, matches = KDTree(before.centres).query(now.centres)
    sizes = np.cbrt(now.volumes)
    allowed = SAME_CELL * sizes + 100 * round_off(now.centres)
    return bool((np.maximum(gaps, abs(np.cbrt(before.volumes[matches]) - sizes)) <= allowed).all())


def _has_all_vertices(stored: Mesh, ours: Mesh) -> bool:
    """Format 1 cuts curved faces up, and the paper's method warped ones."""
    from scipy.spatial import KDTree

    gaps, _ = KDTree(stored.points).query(ours.points)
    return bool(gaps.max() <= 1e-12 * abs(ours.points).max())
