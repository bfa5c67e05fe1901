"""The fluid that closed shells bound: their union less the obstacles, or a box less the bodies."""

import manifold3d
import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import coordinates, counted, extent
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.surface.box import box_shell
from hho_mpi.mesh.surface.buried import with_buried_caps_as_wall
from hho_mpi.mesh.surface.crossings import resolution
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.surface.surface import solid_of, triangles_of
from hho_mpi.mesh.vectors import unit

TRIED = 32  # triangles of each shell
LOST = 1e-9  # a share of the area that is more than round-off


def inside_shells(draft: Draft, film: float) -> Draft:
    """A shell that lies within the others, give or take a `film`, is an obstacle."""
    shells = draft.patches
    if not shells.any():
        return draft
    solids = _solids(draft, shells)
    is_nested = _are_covered(draft, shells, film)
    if is_nested.any():
        outside = _union(solids, is_nested) - _union(solids, ~is_nested)
        is_nested[shells[_thick_parts(draft, outside, film)]] = False
    union = _union(solids, ~is_nested)
    notes = _union_notes(union, draft.areas[~is_nested[shells]].sum(), int((~is_nested).sum()))
    if is_nested.any():
        notes.append(
            f"took {counted(int(is_nested.sum()), 'inner shell')} as solid, in the fluid, the "
            f"first near {coordinates(draft.centres(is_nested[shells])[0])}"
        )
    draft = with_buried_caps_as_wall(draft, union, ~is_nested[shells], film)
    fluid = union - _union(solids, is_nested)
    return _open_parts(draft.noting(*notes), fluid, ~is_nested[shells])[0]


def outside_shells(draft: Draft, box: Floats) -> tuple[Draft, Booleans]:
    """Also gives the triangles that are on the box."""
    shells, walls = draft.patches, box_shell(box)
    bodies = _union(_solids(draft, shells), np.ones(shells.max() + 1, bool))
    both = Draft.stack([draft, walls]).noting(
        *_union_notes(bodies, draft.areas.sum(), shells.max() + 1)
    )
    solid = solid_of(walls.points, walls.triangles, np.arange(len(draft), len(both))) - bodies
    extents = f"it extends {extent(draft.points)}, and the box {extent(box)}"
    if solid.is_empty():
        raise InputError(
            f"the surface swallows the box, which leaves no fluid: {extents}; check mesh.scale, "
            "or remove mesh.lower and mesh.upper for a flow inside the surface"
        )
    fluid, on_box = _open_parts(both, solid, np.arange(len(both)) >= len(draft))
    if on_box.all():
        raise InputError(
            f"the surface lies outside the box: {extents}; check mesh.scale, and that mesh.lower "
            "and mesh.upper are in the units after it"
        )
    return fluid, on_box


def _solids(draft: Draft, shells: Integers) -> list[manifold3d.Manifold]:
    members = Ragged.from_rows(shells, np.arange(len(draft)), 0)
    solids = []
    for triangles in np.split(members.values, members.offsets[1:-1]):
        vertices, numbers = np.unique(draft.triangles[triangles].ravel(), return_inverse=True)
        solids.append(solid_of(draft.points[vertices], numbers.reshape(-1, 3), triangles))
    return solids


def _union(solids: list[manifold3d.Manifold], chosen: Booleans) -> manifold3d.Manifold:
    parts = [solids[index] for index in np.flatnonzero(chosen)]
    return manifold3d.Manifold.batch_boolean(parts, manifold3d.OpType.Add)


def _union_notes(union: manifold3d.Manifold, area: float, count: int) -> list[str]:
    if count < 2 or union.surface_area() > (1 - LOST) * area:
        return []
    return [f"united those of the {count} shells that overlap or touch"]


def _are_covered(draft: Draft, shells: Integers, film: float) -> Booleans:
    """(shell,): whether most of some triangles, spread over it, lie within other shells.

    A short step into the shell serves where it is thin, and a long one where it is flush.
    """
    members = Ragged.from_rows(shells, np.arange(len(draft)), 0)
    places = members.sizes[:, None] * np.arange(TRIED) // TRIED
    tried = members.values[members.offsets[:-1, None] + places].ravel()
    steps = np.array([resolution(draft.points), 8 * film])[:, None, None]
    points = draft.centres(tried) - steps * unit(draft.area_vectors[tried])
    windings = solid_of(draft.points, draft.triangles, shells).winding_number(points.reshape(-1, 3))
    return (np.reshape(windings, (2, *places.shape)) > 1).any(axis=0).mean(axis=1) > 3 / 4


def _thick_parts(draft: Draft, solid: manifold3d.Manifold, film: float) -> Integers:
    """The triangles that bound those pieces of the solid which are no mere film."""
    if solid.is_empty():
        return np.empty(0, int)
    parts, parents = _derived(draft, solid)
    shells = parts.patches
    return parents[(parts.volumes(shells) > 8 * film * np.bincount(shells, parts.areas))[shells]]


def _derived(draft: Draft, solid: manifold3d.Manifold) -> tuple[Draft, Integers]:
    points, triangles, parents = triangles_of(solid)
    return draft.derived(points, triangles, parents), parents


def _open_parts(
    draft: Draft, solid: manifold3d.Manifold, is_outer: Booleans
) -> tuple[Draft, Booleans]:
    """Without the pockets that no outer triangle (triangle,) bounds, and what of those is left."""
    fluid, parents = _derived(draft, solid)
    shells = fluid.patches
    is_pocket = (fluid.volumes(shells) > 0) & (np.bincount(shells, is_outer[parents]) == 0)
    if is_pocket.any():
        parts = [part for part in solid.decompose() if is_outer[triangles_of(part)[2]].any()]
        draft = draft.noting(f"left out {counted(int(is_pocket.sum()), 'sealed void')}")
        fluid, parents = _derived(draft, _union(parts, np.ones(len(parts), bool)))
    return fluid, is_outer[parents]
