import copy
import json
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest

from hho_mpi.case import model
from hho_mpi.case.load import check_dimension, load_case, with_overrides
from hho_mpi.errors import InputError
from tests.case.samples import CHANNEL, write_case

SMALLEST = {
    "mesh": {"cells": [2, 3]},
    "flow": {"reynolds": 50},
    "boundary": {"all": {"on": "rest", "type": "wall"}},
}


def test_every_section(tmp_path):
    case = pickle.loads(pickle.dumps(load_case(write_case(tmp_path))))
    assert (case.name, case.source) == ("channel", str(tmp_path / "channel.toml"))
    assert case.mesh == model.Box((8, 4), (0, 0), (2.2, 0.4 + 0.01), "cartesian", (1, 1))
    assert case.flow.force(np.zeros(2)) == pytest.approx([2.4e-3 / 0.41**2, 0])
    assert (case.scheme.degree, case.scheme.stabilisation) == (3, "centred")
    assert [(b.name, b.type, b.tags, b.rest, b.backflow) for b in case.boundaries] == [
        ("xmin", "velocity", ("xmin",), False, False),
        ("outlet", "outflow", (), False, True),
        ("côté nord", "slip", (5, "ymax"), False, False),
        ("walls", "wall", (), True, False),
    ]
    assert case.boundaries[0].value(np.array([0, 0.205])) == pytest.approx([0.3, 0])
    assert case.boundaries[1].where(np.array([[2.1, 0], [2.2, 0]])).tolist() == [0, 1]
    assert case.exact.pressure(np.array([2, 0])) == -2
    assert case.probes[0].points == pytest.approx(np.array([[0.5, 0], [0.5, 0.205], [0.5, 0.41]]))
    assert case.probes[1].points.tolist() == [[0.15, 0.2], [0.25, 0.2]]
    assert case.reference == model.Reference(2 * 0.3 / 3, 0.1, None, (0.2, 0.2))
    assert case.pictures == (model.Picture("wake", (0.25, 0), (1, 0.4 + 0.01)),)


def test_defaults_leave_the_callers_dictionary_alone():
    given = copy.deepcopy(SMALLEST)
    case = load_case(given, ["flow.equations=Navier_Stokes"])
    assert given == SMALLEST
    assert case.flow == model.Flow(0.02, None, "navier-stokes")
    assert case.scheme == model.Scheme(2, "upwind", "strong", "skew", 1.0, True)
    assert case.solver == model.Solver(None, 500, "auto", None, None)
    assert case.output == model.Output("vtkhdf", True, True)
    assert (case.name, case.exact, case.probes) == ("case", None, ())


def test_a_dictionary_may_hold_numpy_values_paths_and_none():
    mesh = {"file": Path("a.msh"), "scale": np.float32(0.5), "cells": None}
    case = load_case({**SMALLEST, "mesh": mesh, "probes": {"a": {"points": np.eye(2)}}})
    assert case.mesh == model.MeshFile(Path.cwd() / "a.msh", 0.5)
    assert json.loads(json.dumps(case.resolved))["probes"] == {"a": {"points": [[1, 0], [0, 1]]}}


def test_resolved_loads_as_the_same_case():
    case = load_case(tomllib.loads(CHANNEL))
    assert case.resolved["scheme"]["nitsche"] == "skew"
    assert repr(load_case(json.loads(json.dumps(case.resolved, allow_nan=False)))) == repr(case)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_line_ends_and_letter_case(tmp_path, encoding):
    text = CHANNEL.replace("\n", "\r\n")
    for word in ('"centered"', '"wall"', '"vtu"', '"symmetry"', '"rest"'):
        text = text.replace(word, word.upper())
    case, clean = load_case(write_case(tmp_path, text, encoding)), load_case(tomllib.loads(CHANNEL))
    assert (case.scheme, case.output) == (clean.scheme, clean.output)
    assert repr(case.boundaries) == repr(clean.boundaries)


def test_constants_and_the_viscosity_use_one_another():
    constants = {"layer": "sqrt(nu)", "speed": 4, "Re": "speed*25"}
    flow = {"reynolds": "Re", "force": ["layer", "nu"]}
    case = load_case({**SMALLEST, "constants": constants, "flow": flow})
    assert case.flow.force(np.zeros(2)) == pytest.approx([0.1, 0.01])
    slower = with_overrides(case, ["constants.speed=1"])
    assert slower.flow.force(np.zeros(2)) == pytest.approx([0.2, 0.04])


def test_overrides(tmp_path):
    case = load_case(write_case(tmp_path))
    changed = with_overrides(
        case,
        [
            "flow.reynolds = 1e2",
            "scheme.stabilisation=Theta",
            "output.plots=False",
            "exact.pressure=2*x == 4",
            "boundary.côté nord.where=y > 0.4",
            'probes."at 0.5".points=[[0.5, 0]]',
            "probes.line.points=[[1, 0]]",
            'boundary.xmin={type = "wall"}',
        ],
    )
    assert (changed.name, changed.source) == (case.name, case.source)
    assert (changed.flow.viscosity, changed.scheme.stabilisation) == (0.01, "theta")
    assert not changed.output.plots and changed.exact.pressure(np.array([2, 0])) == 1
    assert changed.boundaries[0].value is None and changed.boundaries[2].tags == ()
    assert {p.name: len(p.points) for p in changed.probes} == {"line": 1, "pair": 2, "at 0.5": 1}
    assert with_overrides(changed, ["flow.viscosity=2"]).flow.viscosity == 2
    assert case.resolved["flow"]["viscosity"] == 1e-3


def test_a_file_and_a_box_displace_one_another():
    from_file = load_case(SMALLEST, ["mesh.scale=2", "mesh.file=my mesh.msh"])
    assert from_file.mesh == model.MeshFile(Path.cwd() / "my mesh.msh", 2)
    box = with_overrides(from_file, ["mesh.shape=simplex", "mesh.cells=[1, 2, 3]"]).mesh
    assert box == model.Box((1, 2, 3), (0, 0, 0), (1, 1, 1), "simplex", (1, 1, 1))


def test_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = CHANNEL.replace('cells = [8, "2*2"]\nupper = [2.2, "height"]', r"file = 'é\a.msh'")
    folder = tmp_path / "my cases"
    path = write_case(folder, text.replace("tolerance = 1e-9", 'initial = "old"'))
    (folder / "é").mkdir()
    (folder / "é/a.msh").touch()
    case = load_case(path.relative_to(tmp_path))
    assert (case.mesh.path, case.solver.initial) == (folder / "é/a.msh", folder / "old")
    assert load_case(path, ["mesh.file=b.msh"]).mesh.path == tmp_path / "b.msh"
    for place in (tmp_path, folder):
        (place / "old").mkdir()
        assert load_case(path).solver.initial == place / "old"


def test_boundary_files_are_found_as_the_mesh_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = 'file = "a.vtu"\nboundary_file = ["in.vtp", "out.vtp"]'
    folder = tmp_path / "my cases"
    path = write_case(folder, CHANNEL.replace('cells = [8, "2*2"]\nupper = [2.2, "height"]', keys))
    case = load_case(path)
    assert case.mesh.boundary_paths == (folder / "in.vtp", folder / "out.vtp")
    assert with_overrides(case, ["mesh.scale=2"]).mesh.boundary_paths == case.mesh.boundary_paths
    assert load_case(path, ["mesh.boundary_file=b.xdmf"]).mesh.boundary_paths == (
        tmp_path / "b.xdmf",
    )
    assert load_case(path, ["mesh.boundary_file=[]"]).mesh.boundary_paths == ()
    assert isinstance(load_case(path, ["mesh.cells=[2, 2]"]).mesh, model.Box)
    with pytest.raises(InputError, match=r"boundary_file\[1\]: expected a path"):
        load_case(path, ['mesh.boundary_file=["a", 2]'])


def test_the_dimension_of_a_mesh_file_is_checked_later():
    case = load_case(tomllib.loads(CHANNEL), ["mesh.file=a.msh"])
    check_dimension(case, 2)
    with pytest.raises(InputError, match="case: flow.force: the mesh is 3D, so expected 3"):
        check_dimension(case, 3)
