"""Every shipped case runs at a reduced size, and gives the flow that it says it does."""

import runpy
import tomllib

import numpy as np
import pytest
import trimesh
from mpi4py import MPI
from pytest import approx

from benchmarks import reference
from benchmarks.unsteady_flows import followed
from hho_mpi.case.load import load_case
from hho_mpi.case.model import Box, Geometry
from hho_mpi.distributed.domain import read_mesh
from tests.flows import CASES, solved


def check_kovasznay(path):
    result = solved(path, "mesh.cells=[12, 12]", "scheme.degree=3")
    decay = 20 - np.sqrt(400 + 4 * np.pi**2)
    x = np.linspace(-0.4, 1.4, 7)
    wake = result.evaluate(np.column_stack([x, np.ones_like(x)])).velocity
    assert wake[:, 0] == approx(1 - np.exp(decay * x), abs=2e-3)
    assert result.summary["errors"]["velocity_l2"] < 2e-3


def check_cavity2d(path):
    result = solved(path, "mesh.cells=[8, 8]", "scheme.degree=2", "flow.reynolds=100")
    assert reference.deviation(lambda x: result.evaluate(x).velocity, "Ghia et al.", 100, 2) < 0.02


def check_cavity3d(path):
    """The lid drags the fluid, which returns below it, mirrored about a mid-plane."""
    result = solved(path, "mesh.cells=[4, 4, 4]", "scheme.degree=1", "flow.reynolds=100")
    points = [[0.5, 0.97, 0.5], [0.5, 0.4, 0.5], [0.3, 0.6, 0.2], [0.3, 0.6, 0.8]]
    top, below, near, far = result.evaluate(points).velocity
    assert 0.5 < top[0] < 1
    assert -0.3 < below[0] < -0.1
    assert near == approx(far * [1, 1, -1], abs=1e-8)
    assert result.summary["boundaries"]["lid"]["force"][0] < 0


def check_cylinder(path):
    summary = solved(path).summary
    boundaries, published = summary["boundaries"], reference.cylinder()
    assert summary["unknowns"]["global"] < 10_000
    drag, lift = boundaries["cylinder"]["force_coefficients"]
    assert drag == approx(published["cD"], rel=1e-5)
    assert lift == approx(published["cL"], rel=1e-3)
    assert summary["notes"] == []
    assert boundaries["outlet"]["flow_rate"] == approx(0.2 * 0.41)


def check_cylinder_array(path):
    boundaries = solved(path).summary["boundaries"]
    (published,) = [row for row in reference.rows("cylinder_array") if float(row["phi"]) == 0.3]
    assert 1 / boundaries["along"]["flow_rate"] == approx(float(published["drag"]), rel=3e-4)
    assert boundaries["cylinder"]["force"] == approx([0.7, 0], abs=1e-8)


def check_duct(path):
    """Against the Fourier series for developed flow in a square duct."""
    odd = np.arange(1, 200, 2)
    mean = (1 - 192 / np.pi**5 * (np.tanh(odd * np.pi / 2) / odd**5).sum()) / 12
    peak = 4 / np.pi**3 * ((-1) ** (odd // 2) * (1 - 1 / np.cosh(odd * np.pi / 2)) / odd**3).sum()
    velocity, pressure = solved(path, "mesh.cells=[8, 2, 2]").evaluate([[3, 0, 0], [4, 0, 0]])
    assert velocity[1, 0] == approx(peak / mean, rel=1e-3)
    assert pressure == approx([1 / mean / 20, 0], abs=2e-3)


def check_polyhedral(path):
    result = solved(path, "mesh.cells=[3, 3, 3]")
    points = np.random.default_rng(0).uniform(0, 2, (20, 3))
    velocity, pressure = result.evaluate(points)
    assert velocity == approx(np.sin(points[:, [2, 0, 1]]) + np.cos(points[:, [1, 2, 0]]), abs=0.02)
    assert np.std(pressure + (velocity**2).sum(axis=1) / 2) < 0.02


def check_bend(path):
    """Dean's flow: the fast core moves outwards, and the wall drags more than a straight one."""
    summary = solved(path, "scheme.degree=1").summary
    speeds = np.array(summary["probes"]["exit"]["velocity"])[:, 1]
    assert speeds.argmax() > 0.7 * len(speeds)
    assert summary["boundaries"]["outlet"]["flow_rate"] == approx(0.495 * np.pi * 4e-6, rel=1e-9)
    straight = 8 * np.pi * 1060 * 3.3e-6 * 0.495 * (0.028 + 0.006 * np.pi)
    assert 1.2 < -summary["boundaries"]["inlet"]["force"][0] / straight < 2.2


def check_cylinder3d(path):
    summary = solved(path, "scheme.degree=2", "solver.tolerance=1e-4").summary
    drag = 500 / 0.41 * summary["boundaries"]["cylinder"]["force"][0]
    assert drag == approx(reference.cylinder("3D-1Z")["cD"], rel=0.01)
    assert summary["boundaries"]["cylinder"]["area"] == approx(0.041 * np.pi, rel=1e-5)


def check_shedding(path):
    """At a lower degree, and with a twist that starts the vortices sooner."""
    twist = 'time.initial=[1, "0.5*exp(-((x - 0.35)/0.1)^2)"]'
    series, _ = followed(path, "scheme.degree=3", "time.end=3", "time.step=0.01", twist)
    published = reference.cylinder("2D-2")
    late = series["time"] > 2
    times, lift = series["time"][late], series["cylinder.force_y"][late]
    rising = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))
    crossings = times[rising] - lift[rising] * 0.01 / (lift[rising + 1] - lift[rising])
    assert 0.1 / np.diff(crossings).mean() == approx(published["St"], rel=0.02)
    assert 20 * series["cylinder.force_x"][late].max() == approx(published["cD_max"], rel=0.02)
    assert 20 * lift.max() == approx(published["cL_max"], rel=0.1)


def check_pulsatile(path):
    series, _ = followed(path, "scheme.degree=1", "time.end=0.25", "time.step=0.05")
    rate = np.pi * 4e-6 * 0.02 * (1 + np.sin(2 * np.pi * series["time"]) / 2)
    assert series["outlet.flow_rate"] == approx(rate, rel=1e-6)
    assert series["axis.0.u"] == approx(2 * rate / (np.pi * 4e-6), rel=0.03)


def check_taylor_green(path):
    series, _ = followed(path, "mesh.cells=[4, 4, 4]", "scheme.degree=2", "time.end=0.1")
    published = reference.rows("taylor_green_re1600")[1]
    assert series["kinetic_energy"][-1] == approx(float(published["energy"]), rel=2e-3)
    assert series["dissipation"][-1] == approx(float(published["dissipation"]), rel=0.02)


def check_branch(path):
    """The trunk has Poiseuille's flow, and the branches share it about as r^4."""
    result = solved(path, "scheme.degree=2", "solver.tolerance=1e-4", "accuracy.of=[]")
    boundaries, mean = result.summary["boundaries"], 0.165
    assert result.evaluate([[-0.007, 0, 0]]).velocity[0, 0] == approx(2 * mean, rel=0.01)
    wide, narrow = (boundaries[name]["flow_rate"] for name in ("wide", "narrow"))
    assert wide + narrow == approx(np.pi * 9e-6 * mean)
    assert wide / narrow == approx((2.6 / 2.2) ** 4, rel=0.1)


def check_sphere(path):
    """Schiller and Naumann's fit to measured drags is 24 / Re (1 + 0.15 Re^0.687)."""
    result = solved(path, "scheme.degree=2", "solver.tolerance=1e-4", "accuracy.of=[]")
    drag, *lifts = result.summary["boundaries"]["sphere"]["force_coefficients"]
    assert drag == approx(0.24 * (1 + 0.15 * 100**0.687), rel=0.03)
    assert lifts == approx([0, 0], abs=1e-3)
    assert result.evaluate([[0.8, 0, 0]]).velocity[0, 0] < 0


CHECKS = {
    "branch": check_branch,
    "sphere": check_sphere,
    "shedding": check_shedding,
    "pulsatile": check_pulsatile,
    "taylor": check_taylor_green,
    "cylinder3d": check_cylinder3d,
    "bend": check_bend,
    "kovasznay": check_kovasznay,
    "cavity2d": check_cavity2d,
    "cavity3d": check_cavity3d,
    "cylinder": check_cylinder,
    "cylinder_array": check_cylinder_array,
    "duct": check_duct,
    "polyhedral": check_polyhedral,
}


@pytest.mark.parametrize("name", ["branch", "sphere"])
def test_a_shipped_surface_is_what_its_script_makes(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(CASES / f"{name}.py")
    made, shipped = (trimesh.load(folder / f"{name}.stl") for folder in (tmp_path, CASES))
    assert made.area == approx(shipped.area, rel=1e-6)
    assert made.bounds == approx(shipped.bounds, abs=1e-6)


@pytest.mark.parametrize(
    ("tutorial", "files"),
    [
        ("tutorial", {"toml": "cylinder.toml", "c": "cylinder.geo"}),
        ("tutorial-duct", {"toml": "bend.toml", "c": "bend.geo"}),
        ("tutorial-stl", {"toml": "branch.toml"}),
    ],
)
def test_a_tutorial_quotes_its_shipped_case(tutorial, files):
    page = (CASES.parent / "docs" / f"{tutorial}.md").read_text("utf-8")
    for language, name in files.items():
        quoted = page.partition(f"```{language}\n")[2].partition("```")[0]
        assert quoted and quoted in (CASES / name).read_text("utf-8")


@pytest.mark.parametrize("path", sorted(CASES.rglob("*.toml")), ids=lambda path: path.stem)
def test_a_shipped_case(path):
    document = tomllib.loads(path.read_text("utf-8"))
    is_papers = path.parent.name == "paper" or path.stem.startswith(("kovasznay", "cavity3d"))
    assert load_case(path).scheme.method == ("paper" if is_papers else "enriched")
    assert "solver" not in document
    (CHECKS.get(path.stem) or CHECKS[path.stem.partition("_")[0]])(path)


# The Reynolds number, the degree, and the cells along each axis or in the mesh's file. The checks
# above run at other sizes, so they would not see a slip here. The cavities are the paper's.
STATED = {
    "bend": (600, 2, 1020),
    "branch": (300, 3, None),
    "cavity2d": (1000, 4, (16, 16)),
    "cavity3d": (1000, 4, (8, 8, 8)),
    "cylinder": (20, 4, 345),
    "cylinder3d": (20, 3, 576),
    "cylinder_array": (1, 3, 128),
    "duct": (20, 3, (12, 2, 2)),
    "kovasznay": (40, 3, (16, 16)),
    "kovasznay_weak": (40, 3, (16, 16)),
    "polyhedral": (10, 2, (4, 4, 4)),
    "pulsatile": (0.02 * 4e-3 / 3.3e-6, 2, 120),
    "shedding": (100, 4, 345),
    "sphere": (100, 3, None),
    "taylor_green": (1600, 4, (6, 6, 6)),
    **{f"cavity2d_re{re}_k1": (re, 1, (128, 128)) for re in (1000, 5000, 10000, 20000)},
    "cavity2d_re1000_k7": (1000, 7, (16, 16)),
    "cavity2d_re5000_k7": (5000, 7, (32, 32)),
    "cavity2d_re10000_k7": (10000, 7, (64, 64)),
    "cavity2d_re20000_k7": (20000, 7, (128, 128)),
    "cavity3d_k1_n32": (1000, 1, (32, 32, 32)),
    "cavity3d_k2_n16": (1000, 2, (16, 16, 16)),
    "cavity3d_k4_n16": (1000, 4, (16, 16, 16)),
    "cavity3d_k8_n8": (1000, 8, (8, 8, 8)),
}


@pytest.mark.parametrize("path", sorted(CASES.rglob("*.toml")), ids=lambda path: path.stem)
def test_a_shipped_case_has_its_stated_reynolds_number_degree_and_grid(path):
    case, (reynolds, degree, cells) = load_case(path), STATED[path.stem]
    scale = (case.reference.speed or 1) * (case.reference.length or 1)
    assert scale / case.flow.viscosity == approx(reynolds)
    assert case.scheme.degree == degree
    if isinstance(case.mesh, Box):
        assert case.mesh.cells == cells
        assert set(case.mesh.grading) == {4 if path.stem == "cavity2d" else 1}
        assert case.mesh.shape == ("voronoi" if path.stem == "polyhedral" else "cartesian")
    elif isinstance(case.mesh, Geometry):
        assert case.mesh.size is None
    else:
        assert read_mesh(case, MPI.COMM_SELF).mesh.cell_count == cells


def test_the_readme_shows_the_shipped_cavity():
    page = (CASES.parent / "README.md").read_text("utf-8")
    shown = tomllib.loads(page.partition("```toml\n")[2].partition("```")[0])
    shipped = tomllib.loads((CASES / "cavity2d.toml").read_text("utf-8"))
    assert shown == {section: keys for section, keys in shipped.items() if section != "probes"}
