"""The enriched method keeps warped faces whole."""

from itertools import product

import numpy as np
import pytest

from hho_mpi.mesh.curved.whole import with_whole_faces
from hho_mpi.mesh.geometry import face_geometry, warped
from hho_mpi.mesh.repair.build import build_mesh
from tests.commands import run, summary_in
from tests.flows import polynomial_flow, smooth_flow, solved
from tests.mesh.readers.vtk_samples import write_vtu
from tests.mesh.samples import moved, prism, together

CORNERS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])
HEXAHEDRON = 12  # in VTK


def shaken_cube(folder, count, share=0.1):
    """Every inner vertex moves at random, so faces are no flatter on a finer mesh."""
    lattice = np.array(list(product(range(count + 1), repeat=3)))
    is_inner = (lattice % count > 0).all(axis=1, keepdims=True)
    shifts = np.random.default_rng(0).uniform(-share, share, lattice.shape) * is_inner
    corners = np.vstack([CORNERS, CORNERS + (0, 0, 1)])
    strides = (count + 1) ** np.arange(3)[::-1]
    cells = [(HEXAHEDRON, (corners + at) @ strides) for at in product(range(count), repeat=3)]
    return {"file": str(write_vtu(folder / f"{count}.vtu", (lattice + shifts) / count, cells))}


@pytest.mark.parametrize("degree", [1, 2])
def test_they_cost_a_box_s_unknowns_and_keep_the_rate(tmp_path, degree):
    scheme = {"degree": degree, "method": "enriched"}
    errors = []
    for count in (3, 6):
        summary = solved(
            {**smooth_flow(3), "mesh": shaken_cube(tmp_path, count), "scheme": scheme}
        ).summary
        block = 3 * (degree + 1) * (degree + 2) // 2
        assert summary["unknowns"]["global"] == 3 * count**2 * (count - 1) * block + count**3
        assert summary["mesh"]["volume"] == pytest.approx(1, abs=1e-13)
        errors.append(summary["errors"]["reconstruction_l2"])
    assert np.log2(errors[0] / errors[1]) > degree + 1.6
    assert errors[1] < 6.0 ** -(degree + 2)


@pytest.mark.parametrize(("method", "degree"), [("enriched", 0), ("paper", 2)])
def test_uniform_flow_stays_exact_and_the_paper_s_method_keeps_flat_faces(tmp_path, method, degree):
    case = {**polynomial_flow(3, degree), "mesh": shaken_cube(tmp_path, 3)}
    summary = solved(case, f"scheme.method={method}").summary
    assert summary["errors"]["reconstruction_l2"] < 1e-11
    assert any("stayed whole" in note for note in summary["notes"]) == (method == "enriched")


@pytest.mark.parametrize(("twist", "whole"), [(0.02, 1), (0.4, 0)])
def test_a_polygon_stays_whole_unless_it_twists_too_much(twist, whole):
    outline = [(0, 0), (0.5, 0), (1, 0), (1, 1), (0, 1)]  # with a hanging node

    def twisted(points):
        x, y, z = points.T
        return np.column_stack([x, y, z + (z == 1) * twist * (2 * x - 1) * (2 * y - 1)])

    split = build_mesh(moved(together(prism(outline), prism(outline, 1, 2)), twisted))
    mesh = with_whole_faces(split)
    assert split.face_count - mesh.face_count == 2 * whole
    assert mesh.face_vertices.sizes[warped(mesh, face_geometry(mesh))].tolist() == [5] * whole


def test_either_method_restarts_from_the_other_on_other_ranks(tmp_path):
    case = tmp_path / "case.toml"
    case.write_text(
        f"""mesh.file = "{shaken_cube(tmp_path, 3)["file"]}"
        flow.viscosity = 0.1
        scheme.degree = 1
        boundary.all = {{ on = "rest", type = "velocity", value = ["y", 0, 0] }}
        probes.middle.points = [[0.5, 0.4, 0.5]]"""
    )
    for ranks, method in [(1, "enriched"), (1, "paper"), (2, "enriched")]:
        settings = (f"scheme.method={method}", "output.fields=vtkhdf")
        run(ranks, case, tmp_path / "results", *settings, flags=["--restart"])
        velocity = summary_in(tmp_path / "results")["probes"]["middle"]["velocity"][0]
        assert velocity == pytest.approx([0.4, 0, 0], abs=1e-3)
