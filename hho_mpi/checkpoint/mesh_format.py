"""A mesh as a group of state.h5. One that is unsound raises ValueError."""

from dataclasses import asdict, replace

import h5py
import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.checkpoint.datasets import Datasets, append, decoded, encoded, within
from hho_mpi.mesh.cell_tags import CellTags, Label
from hho_mpi.mesh.curvature import Curvature
from hho_mpi.mesh.facets import Facets, area_vectors
from hho_mpi.mesh.geometry import cell_surfaces, faceted_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import dot, norm

PLANE, UNEVEN, WALL = range(3)  # the kinds of a cut mesh's faces
GAP = 1e-4  # of a cell's surface: more than any cutting leaves open


def store_mesh(file: h5py.File, group: str, mesh: Mesh) -> None:
    for name, rows in within(group, mesh_datasets(mesh)).items():
        append(file, name, rows)
    if (curvature := mesh.curvature) is not None:
        file[group]["curved"].attrs.update(order=curvature.order, deep=int(curvature.deep))


def mesh_datasets(mesh: Mesh) -> Datasets:
    datasets: Datasets = {"points": mesh.points, "signs": mesh.signs.astype(np.int8)}
    datasets |= within("face_vertices", _table_datasets(mesh.face_vertices))
    datasets |= within("cell_faces", _table_datasets(mesh.cell_faces))
    if len(mesh.twins):
        datasets["twins"] = mesh.twins.astype(np.int64)
    for name, tags in (("cell_tags", mesh.cell_tags), ("regions", mesh.regions)):
        if tags is not None:
            labels = encoded([asdict(label) for label in tags.labels])
            datasets |= within(name, {"labels": labels, **_table_datasets(tags.of_cells)})
    if (curvature := mesh.curvature) is not None:
        datasets["curved/offsets"] = curvature.offsets.astype(np.int64)
        datasets["curved/shifts"] = curvature.shifts
    if (facets := mesh.facets) is not None:
        narrowest = np.int32 if len(mesh.points) < 2**31 else np.int64
        datasets["facets/offsets"] = facets.offsets.astype(np.int64)
        datasets["facets/triangles"] = facets.triangles.astype(narrowest)
        datasets["facets/kinds"] = np.select(
            [facets.is_wall, facets.is_uneven], [WALL, UNEVEN], PLANE
        ).astype(np.int8)
    return datasets


def read_mesh(group: h5py.Group) -> Mesh:
    points, signs = group["points"][:], group["signs"][:].astype(int)
    if points.shape[1:] not in ((2,), (3,)) or not np.isfinite(points).all():
        raise ValueError("the points of the stored mesh are impossible")
    face_vertices = _read_table(group["face_vertices"], len(points))
    cell_faces = _read_table(group["cell_faces"], len(face_vertices))
    if signs.shape != cell_faces.values.shape or (abs(signs) != 1).any():
        raise ValueError("the signs of the faces do not fit the stored mesh")
    mesh = Mesh(points, face_vertices, cell_faces, signs)
    twins = group["twins"][:] if "twins" in group else mesh.twins
    if twins.shape[1:] != (2,) or not np.isin(twins, mesh.boundary_faces).all():
        raise ValueError("the periodic faces do not fit the stored mesh")
    return replace(
        mesh,
        curvature=_read_curvature(group["curved"], mesh) if "curved" in group else None,
        twins=twins,
        cell_tags=_read_cell_tags(group["cell_tags"], mesh) if "cell_tags" in group else None,
        regions=_read_cell_tags(group["regions"], mesh) if "regions" in group else None,
        facets=_read_facets(group["facets"], mesh) if "facets" in group else None,
    )


def _table_datasets(table: Ragged) -> Datasets:
    return {"offsets": table.offsets.astype(np.int64), "values": table.values.astype(np.int64)}


def _read_table(group: h5py.Group, count: int, entries: str = "values") -> Ragged:
    """Whose entries are places among `count` things."""
    offsets, values = _read_integers(group["offsets"]), _read_integers(group[entries])
    if (
        offsets.ndim != 1
        or offsets[:1].tolist() + offsets[-1:].tolist() != [0, len(values)]
        or (np.diff(offsets) < 0).any()
        or ((values < 0) | (values >= count)).any()
    ):
        raise _misfit(group)
    return Ragged(offsets, values)


def _read_integers(dataset: h5py.Dataset) -> Integers:
    if dataset.dtype.kind not in "iu":
        raise _misfit(dataset)
    return dataset[:].astype(np.int64, copy=False)


def _misfit(part: h5py.HLObject) -> ValueError:
    return ValueError(f"{part.name.lstrip('/')} does not fit the stored mesh")


def _read_curvature(group: h5py.Group, mesh: Mesh) -> Curvature:
    order, offsets, shifts = int(group.attrs["order"]), group["offsets"][:], group["shifts"][:]
    shape = (offsets[-1], (order + 1) ** (mesh.dimension - 1), mesh.dimension)
    if (
        len(offsets) != mesh.face_count + 1
        or shifts.shape != shape
        or not np.isfinite(shifts).all()
    ):
        raise ValueError("the curved faces do not fit the stored mesh")
    return Curvature(order, offsets, shifts, bool(group.attrs["deep"]))


def _read_cell_tags(group: h5py.Group, mesh: Mesh) -> CellTags:
    labels = tuple(Label(**label) for label in decoded(group["labels"]))
    table = _read_table(group, len(labels))
    if len(table) != mesh.cell_count:
        raise _misfit(group)
    return CellTags(labels, table)


def _read_facets(group: h5py.Group, mesh: Mesh) -> Facets:
    table, kinds = _read_table(group, len(mesh.points), "triangles"), _read_integers(group["kinds"])
    if (
        mesh.dimension != 3
        or table.values.shape[1:] != (3,)
        or (len(table), *kinds.shape) != (mesh.face_count, mesh.face_count)
        or not np.isin(kinds, (PLANE, UNEVEN, WALL)).all()
        or (kinds[table.sizes == 0] != PLANE).any()
        or (kinds[mesh.face_cells.min(axis=1) >= 0] == WALL).any()
    ):
        raise _misfit(group)
    facets = Facets(table.offsets, table.values, kinds != PLANE, kinds == WALL)
    if not _are_closed(replace(mesh, facets=facets)):
        raise ValueError("the facets do not close the cells of the stored mesh")
    if not _are_plane(
        mesh.points, facets.take(np.flatnonzero((table.sizes > 0) & (kinds == PLANE)))
    ):
        raise ValueError("the kinds of the faces do not fit their facets")
    return facets


def _are_plane(points: Floats, facets: Facets) -> bool:
    corners = points[facets.triangles]
    rows = Ragged(facets.offsets, np.arange(len(corners)))
    faces = faceted_geometry(corners, rows)
    heights = dot(corners - faces.centres[rows.rows, None], faces.normals[rows.rows, None])
    allowed = GAP * faces.diameters + 1000 * round_off(faces.centres)
    return bool((abs(heights) <= allowed[rows.rows, None]).all())


def _are_closed(mesh: Mesh) -> bool:
    """Whether each cell's area vectors sum to nothing, and enclose some volume."""
    apexes, arms, rows = cell_surfaces(mesh, np.arange(mesh.cell_count))
    vectors = area_vectors(arms)
    areas, sizes = rows.reduce(np.add, norm(vectors)), rows.reduce(np.maximum, norm(arms[:, 0]))
    allowed = GAP * areas + 1000 * round_off(apexes) * sizes
    volumes = rows.reduce(np.add, dot(vectors, arms[:, 0]))
    return bool((norm(rows.reduce(np.add, vectors)) <= allowed).all() and (volumes > 0).all())
