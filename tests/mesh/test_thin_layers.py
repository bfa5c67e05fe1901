"""High-order layers that are far thinner than they bend keep their own shapes."""

import meshio
import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx

from hho_mpi.case.load import load_case
from hho_mpi.distributed import domain
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from tests.curved import bent, couette
from tests.flows import solved

SOLID_ANGLE = 4 * np.arcsin(np.sin(0.5) ** 2)
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
CUBE = np.array([[*corner, height] for height in (0, 1) for corner in SQUARE])
RIM = [(0, 1), (1, 2), (2, 3), (3, 0)]
CUBE_EDGES = [*RIM, *((a + 4, b + 4) for a, b in RIM), *((a, a + 4) for a in range(4))]
CUBE_FACES = [(0, 7), (1, 6), (0, 5), (3, 6), (0, 2), (4, 6)]
# The corners of the cells that fill a brick, and the pairs between which VTK lists further nodes.
KINDS = {
    "quad9": ([SQUARE], [*RIM, (0, 2)]),
    "triangle6": ([SQUARE[[0, 1, 2]], SQUARE[[0, 2, 3]]], [(0, 1), (1, 2), (2, 0)]),
    "hexahedron27": ([CUBE], [*CUBE_EDGES, *CUBE_FACES, (0, 6)]),
    "wedge18": (
        [CUBE[[0, 3, 7, 1, 2, 6]], CUBE[[0, 7, 4, 1, 6, 5]]],
        [
            (0, 1),
            (1, 2),
            (2, 0),
            (3, 4),
            (4, 5),
            (5, 3),
            (0, 3),
            (1, 4),
            (2, 5),
            (0, 4),
            (1, 5),
            (2, 3),
        ],
    ),
}
LAYERS = 6


def layers(path, kind, growth, shear=0, change=lambda points: points):
    """A case on a file of second order. `shear` moves each layer along the one below."""
    shapes, pairs = KINDS[kind]
    nodes = np.array([[*each, *each[np.array(pairs)].mean(axis=1)] for each in shapes])
    counts = np.array([LAYERS, 4, 3][: nodes.shape[2]])
    box = (np.indices(counts).reshape(len(counts), -1).T[:, None, None] + nodes) / counts
    box = box.reshape(-1, len(counts))
    box[:, 1] += shear * box[:, 0]
    levels = np.linspace(0, 1, LAYERS + 1)
    box[:, 0] = np.interp(box[:, 0], levels, np.expm1(growth * levels) / np.expm1(growth))
    points = np.pad(change(bent(box)), [(0, 0), (0, 3 - len(counts))])
    cells = np.arange(len(points)).reshape(-1, nodes.shape[1])
    meshio.write_points_cells(path / "layers.vtu", points, {kind: cells})
    case = couette(len(counts))
    case["mesh"], case["boundary"] = (
        {"file": str(path / "layers.vtu")},
        {"all": case["boundary"]["sides"]},
    )
    return case


def read(case):
    mesh = domain.read_mesh(load_case(case), MPI.COMM_SELF).mesh
    assert all(note.startswith("merged") for note in mesh.notes)
    return mesh


@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize("growth", [5, 8, 11])
@pytest.mark.parametrize("kind", KINDS)
def test_each_layer_has_its_true_volume(tmp_path, kind, growth, offset):
    mesh = read(layers(tmp_path, kind, growth, change=lambda points: points + offset))
    radii = 1 + np.expm1(growth * np.linspace(0, 1, LAYERS + 1)) / np.expm1(growth)
    shells = np.diff(radii**2) / 2 if mesh.dimension == 2 else np.diff(radii**3) * SOLID_ANGLE / 3
    volumes = np.sort(true_geometry(mesh)[1].volumes).reshape(LAYERS, -1).sum(axis=1)
    assert volumes == approx(shells, rel=1e-3)


@pytest.mark.parametrize(("kind", "growth"), [("triangle6", 7), ("quad9", 11)])
def test_staggered_layers_are_sound_though_their_corners_are_not(tmp_path, kind, growth):
    case = layers(tmp_path, kind, growth, shear=0.5)
    mesh = read(case)
    assert kind == "quad9" or cell_geometry(mesh, face_geometry(mesh)).volumes.min() < 0
    summary = solved(case, "scheme.method=enriched", "scheme.degree=2").summary
    assert summary["mesh"]["volume"] == approx(1.5, rel=1e-4)
    assert summary["errors"]["velocity_l2"] < 1e-3


def test_flow_between_spheres_is_right_on_thin_twisted_hexahedra(tmp_path):
    case = layers(tmp_path, "hexahedron27", growth=8)
    summary = solved(case, "scheme.method=enriched", "scheme.degree=1").summary
    assert summary["errors"]["velocity_l2"] < 3e-3


def test_curved_cells_that_do_overlap_are_refused(tmp_path):
    def wound(points):
        flat = points @ [1, 1j]
        flat = abs(flat) * np.exp(6.5j * np.angle(flat)) * (1 + 0.05 * np.angle(flat))
        return np.column_stack([flat.real, flat.imag])

    with pytest.raises(InputError, match="overlap"):
        read(layers(tmp_path, "quad9", 1, change=wound))


def test_a_curved_layer_that_is_inside_out_is_refused(tmp_path):
    def swapped(points):
        radii = np.linalg.norm(points, axis=1, keepdims=True)
        levels = np.unique(radii.round(9))[::2]
        return points * np.interp(radii, levels, levels - [0, 0, 0, 0.2, 0, 0, 0]) / radii

    with pytest.raises(InputError, match="inverted|overlap"):
        read(layers(tmp_path, "triangle6", 1, change=swapped))
