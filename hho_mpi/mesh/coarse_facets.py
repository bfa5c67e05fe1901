"""What it costs that flat facets stand for a curved wall, from the geometry alone.

A wall that is g too far into a duct of radius r raises its pressure drop by (d + 1) g / r, in d
dimensions. A body that is g too thin all round, where its curvatures sum to H, lacks the share g H
of its frontal area, and about that of its force.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.conditions import Boundary
from hho_mpi.case.model import Case, Geometry
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.faults import listed
from hho_mpi.mesh.geometry import FaceGeometry, loop_geometry
from hho_mpi.mesh.loops import fans, reverse
from hho_mpi.mesh.mesh import Mesh, Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.tags import matching_tags
from hho_mpi.mesh.vectors import cross, dot, norm
from hho_mpi.mesh.wall_gaps import face_ridges, means, wall_gaps

WORTH_A_NOTE = 2e-3
SAMPLES = 1200  # points of the walls, among which each finds the duct's radius
OPPOSITE, ASIDE = -0.5, 0.7  # products of two normals
ALONG = 0.1  # of a given velocity: the most that crosses a moving wall
ROUND = 0.75  # the longest mean normal of a body: half a cylinder's is 0.64


@dataclass(frozen=True)
class FacetErrors:
    """Relative, and positive where the figure is too high."""

    pressure_drop: float = 0.0
    forces: dict[str, float] = field(default_factory=dict)  # on the boundaries that are bodies
    walls: tuple[str, ...] = ()  # the boundaries that cause most of the first
    is_curved_less: bool = False  # some wall is, at a cost that is not known

    def notes(self, case: Case) -> Iterator[str]:
        forces = {name: error for name, error in self.forces.items() if abs(error) >= WORTH_A_NOTE}
        costs = [f"the force on {name} {_worded(error)}" for name, error in forces.items()]
        names = list(forces)
        if abs(self.pressure_drop) >= WORTH_A_NOTE:
            costs.append(f"a pressure drop {_worded(self.pressure_drop)}")
            names += [name for name in self.walls if name not in names]
        remedy = (
            "Export a finer surface: facets half as wide leave a quarter of that"
            if isinstance(case.mesh, Geometry)
            else "Give such a wall smooth = true, or its equation as `surface`"
        )
        if costs:
            yield (
                f"flat facets stand for a curve in {listed([f'boundary.{n}' for n in names], 5)}. "
                f"If the true wall is smooth, they make {listed(costs, 5)}, at any degree. {remedy}"
            )


def _worded(error: float) -> str:
    return f"about {float(f'{100 * abs(error):.2g}'):g}% too {'high' if error > 0 else 'low'}"


def mesh_facet_errors(mesh: Mesh, face_boundaries: Integers, case: Case) -> FacetErrors:
    """A face that is only warped is a facet too."""
    faces = np.flatnonzero(face_boundaries >= 0)
    loops = reverse(mesh.face_vertices.take(faces), outward_signs(mesh, faces) < 0)
    is_bent = mesh.curved_faces[faces] & bool(mesh.curvature and mesh.curvature.order > 1)
    errors = _facet_errors(mesh.points, loops, face_boundaries[faces], is_bent, case)
    return replace(errors, is_curved_less=mesh.is_curved_less)


def surface_facet_errors(
    points: Floats, triangles: Integers, tags: tuple[Tag, ...], case: Case
) -> FacetErrors:
    """Of the user's own triangles, whose edges the grid has not cut."""
    rests = [index for index, boundary in enumerate(case.boundaries) if boundary.rest]
    sections = np.full(len(triangles), rests[0] if rests else -1)
    for index, boundary in enumerate(case.boundaries):
        if boundary.where is not None:
            sections[boundary.where(points[triangles].mean(axis=1)) != 0] = index
        for tag in (tag for wanted in boundary.tags for tag in matching_tags(tags, wanted)):
            sections[tag.faces] = index
    is_bent = np.zeros(len(triangles), bool)
    return _facet_errors(points, Ragged.from_table(triangles), sections, is_bent, case)


def _facet_errors(
    points: Floats, loops: Ragged, sections: Integers, is_bent: Booleans, case: Case
) -> FacetErrors:
    faces, dimension = loop_geometry(points, loops), points.shape[1]
    is_wall = np.zeros(len(loops), bool)
    for index, boundary in enumerate(case.boundaries):
        own = np.flatnonzero((sections == index) & (faces.areas > 0))
        is_wall[own] = _is_wall(boundary, faces.centres[own], faces.normals[own])
    if not is_wall.any():
        return FacetErrors()
    loops, sections = loops.take(np.flatnonzero(is_wall)), sections[is_wall]
    faces = FaceGeometry(*(values[is_wall] for values in vars(faces).values()))
    is_smooth = np.array([each.smooth or each.surface is not None for each in case.boundaries])
    is_true = is_bent[is_wall] | is_smooth[sections]
    if is_true.all() or not (edges := face_ridges(points, loops, faces)).is_slight.any():
        return FacetErrors()

    places, owners = _samples(points, loops)
    radii, loose_radii = _radii(places, faces.normals[owners])
    found = wall_gaps(edges, loops, faces, _median(radii) * 2 / 3)
    gaps = np.where(is_true, 0, found.gaps)
    radii = np.where(np.isinf(radii) & (gaps[owners] > 0), loose_radii, radii)
    shares = (dimension + 1) * gaps[owners] * _over_radii(radii)
    causes = abs(np.bincount(sections[owners], shares, len(case.boundaries)))
    names = [boundary.name for boundary in case.boundaries]
    walls = tuple(names[index] for index in np.flatnonzero(causes > causes.max() / 5))
    forces = _force_errors(faces, sections, gaps, found.curvatures, found.patches)
    return FacetErrors(float(shares.sum()), {names[i]: e for i, e in forces.items()}, walls)


def _is_wall(boundary: Boundary, centres: Floats, normals: Floats) -> bool:
    """At rest, or moving along itself. Data that are unsound are refused elsewhere."""
    if boundary.gives_velocity:
        with suppress(InputError):
            velocity = boundary.velocity(centres)
            return bool(abs(dot(velocity, normals)).sum() <= ALONG * norm(velocity).sum())
    return False


def _samples(points: Floats, loops: Ragged) -> tuple[Floats, Integers]:
    """Points that are spread evenly over the faces, and the face of each."""
    is_2d = points.shape[1] == 2
    simplices, rows = (loops.values.reshape(-1, 2), loops.rows[::2]) if is_2d else fans(loops)
    spans = points[simplices[:, 1:]] - points[simplices[:, :1]]
    ends = np.cumsum(norm(spans[:, 0] if is_2d else cross(spans[:, 0], spans[:, 1])))
    random = np.random.default_rng(0)
    chosen = np.searchsorted(
        ends, (np.arange(SAMPLES) + random.random(SAMPLES)) / SAMPLES * ends[-1]
    )
    shares = random.dirichlet(np.ones(simplices.shape[1]), SAMPLES)
    return np.einsum("sc,sci->si", shares, points[simplices[chosen]]), rows[chosen]


def _radii(places: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """Of the ball that touches the wall at each place, and just reaches a wall that is opposite;
    and likewise for any wall that is turned aside. Infinite where there is none."""
    places = places - places.mean(axis=0)
    squares, facing = dot(places, places), normals @ normals.T
    distances = squares[:, None] + squares - 2 * places @ places.T
    depths = dot(places, normals)[:, None] - normals @ places.T
    # Each is before the other, so a thin plate's two sides are not opposite.
    is_seen = np.minimum(depths, depths.T) > 1e-6 * np.sqrt(squares.max())
    balls = np.divide(distances, 2 * depths, np.full_like(depths, np.inf), where=is_seen)
    opposite, aside = (balls.min(1, initial=np.inf, where=facing < at) for at in (OPPOSITE, ASIDE))
    return opposite, aside


def _median(radii: Floats) -> float:
    return float(np.median(finite)) if len(finite := radii[np.isfinite(radii)]) else np.inf


def _over_radii(radii: Floats) -> Floats:
    """The terms of the mean of 1 / r. Narrow parts lose most of the pressure, so the weight is
    r^-3; but crevices carry no flow, so r is at least a quarter of its median."""
    if np.isinf(middle := _median(radii)):
        return np.zeros(len(radii))
    radii = np.maximum(radii, middle / 4)
    weights = (middle / radii) ** 3
    return weights / radii / weights.sum()


def _force_errors(
    faces: FaceGeometry, sections: Integers, gaps: Floats, curvatures: Floats, patches: Integers
) -> dict[int, float]:
    """By section. A body is a smooth piece that bulges into the fluid and faces most ways."""
    bulges = -means(patches, faces.areas, curvatures[:, None])[:, 0]
    is_body = (bulges > 0) & (norm(means(patches, faces.areas, faces.normals)) < ROUND)
    on_bodies = faces.areas * is_body[patches]
    totals = np.bincount(sections, on_bodies * gaps * bulges[patches])
    own_areas = np.bincount(sections, faces.areas)
    return {int(i): float(totals[i] / own_areas[i]) for i in np.flatnonzero(totals)}
