"""The keys of a case whose domain is a surface."""

import pytest

from hho_mpi.case.load import load_case, with_overrides
from hho_mpi.case.model import Box, Geometry, MeshFile
from hho_mpi.errors import InputError

WALLS = {"walls": {"on": "rest", "type": "wall"}}


def case_of(*overrides, **mesh):
    return load_case({"mesh": mesh, "flow": {"viscosity": 1}, "boundary": WALLS}, overrides)


def test_paths_are_beside_the_file_and_no_boundary_is_needed_yet(tmp_path):
    path = tmp_path / "case.toml"
    path.write_text('[mesh]\ngeometry = ["a.stl", "b.stl"]\n[flow]\nviscosity = 1\n')
    case = load_case(path)
    assert case.mesh == Geometry((tmp_path / "a.stl", tmp_path / "b.stl"), 1.0)
    assert (case.scheme.method, case.scheme.degree, case.boundaries) == ("enriched", 3, ())
    assert load_case(case.resolved).resolved == case.resolved


def test_the_box_and_the_size_are_not_scaled_and_the_scheme_is_the_users():
    changes = "scheme.degree=1", "scheme.method=paper"
    case = case_of(*changes, geometry="a.stl", scale=1e-3, size=0.1, lower=-1, upper=[1, 2, 3])
    assert (case.mesh.size, case.mesh.box) == (0.1, ((-1, -1, -1), (1, 2, 3)))
    assert (case.scheme.method, case.scheme.degree) == ("paper", 1)


def test_the_other_forms_keep_their_defaults():
    assert case_of(file="/a.msh").resolved["mesh"] == {"file": "/a.msh", "scale": 1.0}
    wanted = {"cells": [2, 2], "lower": 0.0, "upper": 1.0, "shape": "cartesian", "grading": 1.0}
    assert case_of(cells=[2, 2]).resolved["mesh"] == wanted


def test_a_leading_key_displaces_only_what_its_form_lacks():
    case = case_of(geometry="a.stl", scale=2, size=1, lower=-1, upper=1)
    file, box = (with_overrides(case, [it]).mesh for it in ("mesh.file=a", "mesh.cells=[2,2,2]"))
    assert isinstance(file, MeshFile) and file.scale == 2
    assert isinstance(box, Box) and box.lower == (-1, -1, -1)
    assert case_of("mesh.geometry=a.msh", file="a.msh", scale=2).mesh.scale == 2


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("mesh.lower=0", "Add 'upper'"),
        ("mesh.geometry=[]", "mesh.geometry: expected a path"),
        ("mesh.size=0", "mesh.size: expected a number"),
        ("mesh.grading=2", "'geometry' and 'grading' exclude"),
        ("mesh={geometry='a', lower=[0,0], upper=1}", "mesh.lower: expected 3 values"),
        ("mesh={geometry='a', lower=1, upper=1}", "upper must exceed lower"),
        ("mesh={size=1}", "Add 'geometry'"),
        ("mesh={scale=1}", "Add 'file' or 'geometry'"),
        ("mesh={file='a', size=1}", "'file' and 'size' exclude"),
        ("mesh={cells=[2,2], scale=1}", "'cells' and 'scale' exclude"),
        ("boundary.walls.smooth=true", "walls.smooth: it cannot go with mesh.geometry.*finer"),
        ("boundary.walls.surface=x", "walls.surface: it cannot go with mesh.geometry"),
        ("region.fin.type=solid", "region.fin: a region by tag cannot go with mesh.geometry"),
        ("flow.force=[1,0]", "flow.force: .*mesh.geometry is always 3D"),
    ],
)
def test_refusals(override, message):
    with pytest.raises(InputError, match=message):
        case_of(override, geometry="a.stl")
