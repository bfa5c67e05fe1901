"""Tags of cells. Each region is told by where its cells lie: at x = 0.5, at x = 1.5, or both."""

import h5py
import numpy as np
import pytest

from hho_mpi.mesh.readers.detect import read_mesh
from tests.mesh.readers import cgns_samples as cgns
from tests.mesh.readers import container_samples as containers
from tests.mesh.readers import exchange_samples as exchange
from tests.mesh.readers import gmsh_samples as gmsh
from tests.mesh.readers import vtk_samples as vtk
from tests.mesh.readers.foam_samples import write_case
from tests.mesh.readers.samples import HEXAHEDRA, POINTS, medit, write

LEFT, RIGHT, BOTH = [0.5], [1.5], [0.5, 1.5]


def regions(path):
    mesh = read_mesh(path)
    loops = mesh.face_vertices
    cells, x = mesh.face_cell[loops.rows], mesh.points[loops.values, 0]
    middles = np.floor(np.bincount(cells, x) / np.bincount(cells)) + 0.5
    return {it.name or it.number: sorted(middles[it.cells]) for it in mesh.regions}


@pytest.mark.parametrize("version", [gmsh.version2, gmsh.version4])
def test_a_cell_of_gmsh_may_be_in_several_groups(tmp_path, version):
    assert regions(write(tmp_path / "a.msh", version())) == {"fluid": BOTH, 2: BOTH}


def test_gmsh_2_lists_a_cell_again_for_each_group(tmp_path, monkeypatch):
    entities = [(3, 5, [1, 2], HEXAHEDRA[1:]), (3, 5, [1], HEXAHEDRA[:1])]
    monkeypatch.setattr(gmsh, "ENTITIES", entities)
    assert regions(write(tmp_path / "a.msh", gmsh.version2())) == {"fluid": BOTH, 2: RIGHT}


@pytest.mark.parametrize("writer", [vtk.write_vtu, vtk.write_legacy])
@pytest.mark.parametrize(
    "arrays, expected",
    [
        ({"f": [4, 8, 7, 0, 7]}, {0: LEFT, 8: RIGHT}),
        ({"CellEntityIds": [4, 2, 7, -1, 7], "other": [1, 2, 3, 4, 5]}, {2: RIGHT}),
        ({"gmsh:physical": [4, 1, 7, 1, 7], "MaterialIDs": [0, 2, 0, 3, 0]}, {3: LEFT, 2: RIGHT}),
        ({"material": [0.0, 2.0, 0.0, 1.0, 0.0]}, {1: LEFT, 2: RIGHT}),
        (
            {"a": [0, 1, 0, 2, 0], "b": [0, 2, 0, 1, 0]},
            {"a:2": LEFT, "a:1": RIGHT, "b:1": LEFT, "b:2": RIGHT},
        ),
        ({"speed": [1.0, 2.0, 3.0, 4.0, 5.0], "region fraction": [0, 0.5, 0, 0.25, 0]}, {}),
    ],
)
def test_cell_data_on_standard_cells_and_polyhedra(tmp_path, writer, arrays, expected):
    assert regions(writer(tmp_path / "a", cells=vtk.MIXED, arrays=arrays)) == expected


@pytest.mark.parametrize(
    "name",
    ["partition", "gmsh:geometrical", "procID", "processor_id", "MPI rank", "cellID", "pressure"]
    + ["GlobalElementID", "vtkOriginalCellIds", "cellLevel", "skfem:b:inlet"],
)
def test_bookkeeping_is_no_region(tmp_path, name):
    cells = [(12, row) for row in HEXAHEDRA]
    assert regions(vtk.write_vtu(tmp_path / "a", cells=cells, arrays={name: [1, 2]})) == {}


def test_an_array_that_numbers_the_cells_is_no_region(tmp_path):
    cells, arrays = [(12, row) for row in HEXAHEDRA] * 3, {"n": range(6)}
    assert regions(vtk.write_vtu(tmp_path / "a", cells=cells, arrays=arrays)) == {}


def test_xdmf_lists_the_cells_again_with_their_tags(tmp_path):
    assert regions(containers.write_fenics(tmp_path / "a.xdmf")) == {1: LEFT, 2: RIGHT}


def xdmf(path, labels=None, more=""):
    grid = containers.grid("Hexahedron", containers.item(HEXAHEDRA), containers.geometry(), labels)
    return containers.write_xdmf(path, grid.replace("</Grid>", more + "</Grid>"))


def test_a_set_of_cells_in_xdmf(tmp_path):
    members = f'<Set Name="plate" SetType="Cell">{containers.item([1])}</Set>'
    assert regions(xdmf(tmp_path / "a.xdmf", more=members)) == {"plate": RIGHT}


def test_cell_data_that_cannot_be_read_is_noted(tmp_path):
    lost = '<DataItem NumberType="Int" Dimensions="2" Format="HDF">lost.h5:/tags</DataItem>'
    (note,) = read_mesh(xdmf(tmp_path / "a.xdmf", lost)).notes
    assert "'tags' cannot be read" in note


def test_dolfin_may_mark_only_some_cells(tmp_path):
    values = exchange.dolfin_values() + exchange.dolfin_values([(3, 0, 5), (2, 0, 5)], 2)
    assert regions(write(tmp_path / "a.xml", exchange.dolfin(values=values))) == {5: RIGHT * 2}


def zoned_case(folder, layout, plate):
    header = (
        b'FoamFile { format %s; arch "LSB;label=32"; meta { names 2(none plate); } }\n' % layout
    )
    body = b"2\n(\nnone\n{\n type cellZone;\ncellLabels List<label> 0();\n}\n"
    body += b"plate(1)\n{\n type cellZone;\ncellLabels List<label> %s\n;\n}\n)\n" % plate
    write(write_case(folder) / "constant/polyMesh/cellZones", header + body)
    return folder


@pytest.mark.parametrize(
    "layout, plate", [(b"ascii", b"1(1)"), (b"ascii", b"1{1}"), (b"binary", b"\n1\n(\1\0\0\0)")]
)
def test_cell_zones_of_openfoam(tmp_path, layout, plate):
    assert regions(zoned_case(tmp_path, layout, plate)) == {"plate(1)": RIGHT}


def test_cell_zones_of_another_mesh_are_noted(tmp_path):
    mesh = read_mesh(zoned_case(tmp_path, b"ascii", b"2(1 2)"))
    assert not mesh.regions
    assert "cellZones are ignored" in mesh.notes[0]


def test_zones_of_fluent(tmp_path):
    zones = b"(12 (b 2 2 1 4))(12 (1 1 1 1 4))(45 (11 solid plate)())"
    text = exchange.fluent().replace(b"(12 (1 1 2 1 4))", zones)
    assert regions(write(tmp_path / "a.msh", text)) == {"water": LEFT, "plate": RIGHT}


@pytest.mark.parametrize(
    "names, expected",
    [(("water", "plate"), {"water": LEFT, "plate": RIGHT}), (("HexElements", "HEXA_8"), {})],
)
def test_sections_of_cgns_unless_named_by_shape(tmp_path, names, expected):
    sections = [cgns.section(names[i], 17, i + 1, 1, HEXAHEDRA[i] + 1) for i in (0, 1)]
    path = cgns.write_hdf5(tmp_path / "a", cgns.zone(POINTS, sections, []))
    assert regions(path) == {"zone": BOTH} | expected


def test_zones_of_cgns_go_by_their_families(tmp_path):
    cells = cgns.section("hexahedra", 17, 1, 1, HEXAHEDRA[0] + 1)
    family = cgns.node("FamilyName", "FamilyName_t", "steel")
    zones = cgns.zone(POINTS[:8], [cells], [], "a"), cgns.zone(POINTS[4:], [cells, family], [], "b")
    assert regions(cgns.write_hdf5(tmp_path / "a", *zones)) == {"a": LEFT, "steel": RIGHT}


def test_partitions_of_cgns_are_no_regions(tmp_path):
    cells = [cgns.section("5_V_1_7", 17, 1, 1, HEXAHEDRA[0] + 1)]
    zones = (cgns.zone(POINTS[4 * i :][:8], cells, [], f"box_Part{i}") for i in (0, 1))
    assert regions(cgns.write_hdf5(tmp_path / "a", *zones)) == {"box": BOTH}


def test_sets_and_materials_of_abaqus(tmp_path):
    more = "*Elset, elset=Plate\n2\n*Nset, nset=Plate, generate\n5, 12, 1\n"
    more += "*Elset, elset=_Picked, internal\n1\n*Solid Section, elset=_Picked, material=Water\n,\n"
    path = write(tmp_path / "a.inp", exchange.abaqus_mesh() + more)
    assert regions(path) == {"Plate": RIGHT, "Water": LEFT}
    assert not read_mesh(path).tags


def test_blocks_of_exodus(tmp_path):
    names = containers.padded(["", "plate"], 33)
    path = containers.write_exodus(tmp_path / "a", eb_prop1=[10, 20], eb_names=names)
    assert regions(path) == {10: LEFT, "plate": RIGHT}


def test_families_of_med(tmp_path):
    with h5py.File(containers.write_med(tmp_path / "a"), "a") as file:
        (step,) = file["ENS_MAA/box"].values()
        step["MAI/POE/FAM"], step["MAI/HE8/FAM"] = [-1], [-9]
    assert regions(tmp_path / "a") == {"inlet": RIGHT, "both": RIGHT, -9: LEFT}


def test_groups_of_unv(tmp_path):
    text = exchange.unv(groups={"plate": [(8, 6)], "all": [(8, 5), (8, 6)]})
    assert regions(write(tmp_path / "a.unv", text)) == {"plate": RIGHT, "all": BOTH}


def test_references_of_medit(tmp_path):
    text = medit().replace("12 1\nEnd", "12 3\nEnd")
    assert regions(write(tmp_path / "a.mesh", text)) == {1: LEFT, 3: RIGHT}


def test_materials_of_netgen(tmp_path):
    text = exchange.netgen().replace("1 8 5 6", "2 8 5 6")
    assert regions(write(tmp_path / "a.vol", text)) == {"water": LEFT, 2: RIGHT}
