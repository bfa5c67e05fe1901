"""Refusing cells that cannot be solved on."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.sheets import Sheets
from hho_mpi.mesh.faults import refuse
from hho_mpi.mesh.geometry import (
    CellGeometry,
    FaceGeometry,
    cell_geometry,
    face_geometry,
    thicknesses,
)
from hho_mpi.mesh.locate import Locator, cell_windings
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.repair.high_order import HighOrderShapes
from hho_mpi.mesh.tolerances import NEGLIGIBLE, round_off
from hho_mpi.mesh.vectors import dot, unit

STEP = 1e-7  # off a face, as a share of its diameter
NEAR_VERTEX = 0.9  # of the way from a face's centre


def refuse_unsound(mesh: Mesh, raw: RawMesh, is_high_order: bool) -> None:
    """What seems wrong with the flat cells of a high-order mesh is tried on their true shapes."""
    faces = face_geometry(mesh)
    cells = cell_geometry(mesh, faces)
    shapes, excused = None, np.zeros(mesh.cell_count, bool)
    if is_high_order:
        shapes, doubtful = (
            HighOrderShapes(mesh, faces, raw),
            _is_degenerate(mesh, faces, cells.volumes),
        )
        doubtful[tangles(mesh, faces, cells, thorough=False)[1]] = True
        if doubtful.any():
            excused[doubtful] = shapes.sound(np.flatnonzero(doubtful))
    refuse_tangled(mesh, faces, cells, excused)
    refuse_degenerate(mesh, faces, cells.volumes, excused)
    refuse_overlaps(mesh, faces, shapes)


def refuse_degenerate(
    mesh: Mesh, faces: FaceGeometry, volumes: Floats, excused: Booleans | None = None
) -> None:
    places, flat = faces.centres[mesh.cell_faces.firsts], _is_degenerate(mesh, faces, volumes)
    if excused is not None:
        flat &= ~excused
    measure = "area" if mesh.dimension == 2 else "volume"
    refuse(places[flat], f"a cell is degenerate: it has no {measure}", "remove or remesh it")
    thin = faces.areas <= NEGLIGIBLE / 100 * faces.diameters ** (mesh.dimension - 1)
    refuse(
        faces.centres[thin],
        "a cell is degenerate: one of its faces has no area",
        "check the order of its vertices, or remesh it",
    )


def _is_degenerate(mesh: Mesh, faces: FaceGeometry, volumes: Floats) -> Booleans:
    cells = mesh.cell_faces
    sizes = cells.reduce(np.maximum, faces.diameters[cells.values])
    least = NEGLIGIBLE * sizes + round_off(faces.centres[cells.firsts])
    return thicknesses(mesh, faces, volumes) <= least


def refuse_tangled(
    mesh: Mesh, faces: FaceGeometry, cells: CellGeometry, excused: Booleans | None = None
) -> None:
    points, owners = tangles(mesh, faces, cells, thorough=False)
    refuse(
        points if excused is None else points[~excused[owners]],
        "a cell is partly inverted: its boundary crosses itself",
        "check the order of its vertices, or untangle the mesh there",
    )


def tangles(
    mesh: Mesh, faces: FaceGeometry, cells: CellGeometry, thorough: bool
) -> tuple[Floats, Integers]:
    """Points that the boundary of a cell winds backwards round, as a bow tie's does, and the cells.

    Only the faces that turn their back on the cell's centroid need be tried: at their centres and,
    to be `thorough`, near their vertices.
    """
    own, owners = mesh.cell_faces.values, mesh.cell_faces.rows
    levels = dot(faces.normals, faces.centres)[own] - dot(faces.normals[own], cells.centres[owners])
    sides = np.flatnonzero(mesh.signs * levels <= 0)
    points = _just_outside(faces, own[sides], mesh.signs[sides])
    if thorough:
        loops = mesh.face_vertices.take(own[sides])
        spokes = mesh.points[loops.values] - faces.centres[own[sides]][loops.rows]
        points = np.vstack([points, points[loops.rows] + NEAR_VERTEX * spokes])
        sides = np.append(sides, sides[loops.rows])
    backwards = cell_windings(mesh, owners[sides], points) < -0.5
    return points[backwards], owners[sides[backwards]]


def refuse_overlaps(mesh: Mesh, faces: FaceGeometry, shapes: HighOrderShapes | None = None) -> None:
    """Refuse a boundary face that lies inside another cell on the boundary."""
    shell = np.unique(mesh.face_cells[mesh.boundary_faces].max(axis=1))
    own = np.unique(mesh.cell_faces.take(shell).values)
    outer = np.searchsorted(own, mesh.boundary_faces)
    covered = _covered(mesh.extract(shell, own), outer, _just_outside(faces, own[outer], 1))
    for part in shapes.parts(shell) if shapes is not None and len(covered) else ():
        if len(covered):
            covered = _covered(part, outer, _just_outside_curved(part, outer))
    refuse(
        faces.centres[own[covered]],
        "cells overlap",
        "blocks with different grids must meet along lines or planes: on a curved interface, "
        "give both the same points",
    )


def _covered(mesh: Mesh, faces: Integers, points: Floats) -> Integers:
    """Those of some boundary `faces` whose points are in a cell other than their own."""
    found, holders = Locator(mesh).touching(points)
    return faces[found[holders != mesh.face_cells[faces[found]].max(axis=1)]]


def _just_outside_curved(mesh: Mesh, faces: Integers) -> Floats:
    flat, middle = face_geometry(mesh), np.full((1, mesh.dimension - 1), 0.5)
    nodes = Sheets.of(mesh, faces, 0 * faces, flat.centres[faces]).nodes
    centres, normals = flat.centres.copy(), flat.normals.copy()
    centres[faces] += sheets.at(nodes, middle)[:, 0]
    normals[faces] = unit(sheets.area_vectors(nodes, middle))[:, 0]
    return _just_outside(replace(flat, centres=centres, normals=normals), faces, 1)


def _just_outside(faces: FaceGeometry, chosen: Integers, signs: Integers | int) -> Floats:
    steps = signs * (STEP * faces.diameters[chosen] + round_off(faces.centres[chosen]))
    return faces.centres[chosen] + steps[:, None] * faces.normals[chosen]
