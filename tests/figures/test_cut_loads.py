"""The boundaries of cut meshes, against Poiseuille, Couette, Archimedes and Stokes."""

import numpy as np
import pytest
from pytest import approx

from tests import surfaces
from tests.flows import solved

LENGTH, MU, FLOW_RATE = 1.5, 0.25, 0.3


def ends_and_wall(shape, pose=None):
    """A prism along z as three named solids."""
    heights = shape[0][shape[1], 2]
    is_end = [(heights == height).all(axis=1) for height in (heights.min(), heights.max())]
    points = shape[0] if pose is None else surfaces.posed(shape, pose)[0]
    parts = zip(("inlet", "outlet", "wall"), (*is_end, ~is_end[0] & ~is_end[1]), strict=True)
    return {name: (points, shape[1][chosen]) for name, chosen in parts}


def duct(folder, solids, size, **scheme):
    return {
        "mesh": {"geometry": str(surfaces.write_stl(folder / "duct.stl", solids)), "size": size},
        "flow": {"viscosity": MU / 2.5, "density": 2.5},
        "scheme": {"degree": 3, **scheme},
        "boundary": {
            "inlet": {"type": "inflow", "flow_rate": FLOW_RATE},
            "outlet": {"type": "outflow"},
            "wall": {"type": "wall"},
        },
    }


@pytest.mark.parametrize(
    ("method", "dirichlet"), [("enriched", "strong"), ("enriched", "weak"), ("paper", "strong")]
)
def test_poiseuille_flow_in_a_tilted_triangular_prism(tmp_path, method, dirichlet):
    """With the side a, Q = sqrt(3) a^4 G / (320 mu), and the shear peaks at sqrt(3) a G / 8."""
    solids = ends_and_wall(surfaces.prism(surfaces.circle(1, 3), 0, LENGTH), pose=3)
    case = duct(tmp_path, solids, 1.1, method=method, dirichlet=dirichlet)
    summary = solved(case).summary
    side, points = np.sqrt(3), solids["wall"][0]
    slope, area = 320 * MU * FLOW_RATE / (np.sqrt(3) * side**4), np.sqrt(3) * side**2 / 4
    axis, (inlet, outlet, wall) = points[3] - points[0], summary["boundaries"].values()
    assert inlet["mean_pressure"] == approx(slope * LENGTH, rel=1e-8)
    assert outlet["mean_pressure"] == approx(0, abs=1e-8)
    assert wall["mean_pressure"] == approx(slope * LENGTH / 2, rel=1e-8)
    assert wall["force"] == approx(slope * area * axis, abs=1e-8)
    assert wall["pressure_force"] == approx([0, 0, 0], abs=1e-8)
    assert wall["moment"] == approx(np.cross(points.mean(axis=0), wall["force"]), abs=1e-8)
    assert wall["mean_shear"] == approx(slope * area / (3 * side), rel=1e-8)
    assert wall["max_shear"] == approx(np.sqrt(3) * side * slope / 8, rel=1e-4)
