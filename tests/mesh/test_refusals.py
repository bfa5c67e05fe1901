from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hho_mpi.case.model import MeshFile
from hho_mpi.errors import InputError
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.mesh.load import load_with_nodes
from hho_mpi.mesh.repair.build import build_mesh
from tests.mesh.samples import CUBE, assert_sound, block, grid, moved, polygons, raw_cells, together

TRIANGLE = [(0, 0), (1, 0), (0, 1)]
CORNERS = block((1, 1, 1)).points
FAULTS = [
    (polygons([(0, 0), (1, 0), (np.inf, 1)], range(3)), r"point \(inf, 1\) is not finite"),
    (polygons(TRIANGLE, [0, 1, 3]), "beyond the 3 in the file"),
    (polygons([(0, 0), (1, 1), (2, 2)], range(3)), "degenerate: it has no area near"),
    (polygons(TRIANGLE, [0, 1, 1]), "degenerate"),
    (polygons([(0, 0, 0), (1, 0, 0), (0, 1, 1)], range(3)), "curved or tilted surface"),
    (polygons(TRIANGLE, [0, 1, 2], [2, 1, 0]), "duplicated"),
    (polygons([*TRIANGLE, (0.2, 0.2)], [0, 1, 2], [1, 2, 3]), r"inverted.* near \(0.5, 0.5\)"),
    (polygons([*TRIANGLE, (1, 1), (2, 2)], [0, 1, 2], [1, 2, 3], [1, 2, 4]), "non-manifold"),
    (polygons([(0, 0), (3, 0), (1, 2), (2, 2)], range(4)), "crosses itself"),
    (raw_cells(CORNERS, [CUBE[:5]]), "not closed"),
    (raw_cells(CORNERS, [CUBE[:4]]), "not closed"),
    (moved(block((1, 1, 1)), lambda points: points @ np.ones((3, 3))), "degenerate|not closed"),
    (together(block((2, 2)), block((3, 3), start=0.6)), "cells overlap"),
    (
        together(block((1, 1)), block((2, 2), start=1.05)),
        r"2 pieces.* 1 cell from \(0, 0\) to \(1, 1",
    ),
    (together(block((1, 1)), grid([1, 2], [1, 2])), r"disconnected.* touch near \(1, 1\)"),
]


@pytest.mark.parametrize(("raw", "message"), FAULTS)
def test_faults_are_named(raw, message):
    with pytest.raises(InputError, match=message):
        build_mesh(raw)


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from([2, 3]), st.integers(0, 10**6), st.booleans())
def test_damage_gives_a_clear_error_or_closed_cells(dimension, seed, renumber):
    random = np.random.default_rng(seed)
    raw = together(block((1, 2, 2)[:dimension]), block((1, 3, 1)[:dimension], start=1))
    one, other = random.integers(len(raw.points), size=2)
    if renumber:
        loops = raw.face_vertices
        hit = (loops.values == one) & (raw.face_cell[loops.rows] == random.integers(5))
        raw = replace(raw, face_vertices=replace(loops, values=np.where(hit, other, loops.values)))
    else:
        raw.points[one] += random.integers(-1, 2, dimension) * random.choice([1e-6, 1e-3, 0.5, 1])
    try:
        mesh = build_mesh(raw)
    except InputError as error:
        assert "; " in str(error)
    else:
        assert_sound(mesh, cell_geometry(mesh, face_geometry(mesh)).volumes.sum())


def test_files_are_scaled_and_named_in_errors(tmp_path):
    path = tmp_path / "one.typ2"
    path.write_text("Vertices\n3\n0 0\n1 0\n0 1\ncells\n1\n3 1 2 3\n")
    assert_sound(load_with_nodes(MeshFile(path, 1e-3))[0], 0.5e-6)
    path.write_text("Vertices\n3\n0 0\n1 0\n2 0\ncells\n1\n3 1 2 3\n")
    with pytest.raises(InputError, match=r"one\.typ2: a cell is degenerate"):
        load_with_nodes(MeshFile(path, 1))
