from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from hho_mpi.case.load import load_case
from hho_mpi.distributed import domain
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.raw import RawTag
from hho_mpi.mesh.regions import with_regions
from hho_mpi.mesh.repair.build import build_mesh
from tests.curved import RADIUS, sector
from tests.mesh.samples import area, assert_sound, grid, moved, ragged, stated, tagged, together
from tests.regions import as_file, channel, grouped, layered, whole_mesh

BLOCKS = {
    "shared points": grid([0, 1, 2], [0, 0.5, 1, 2]),
    "stated": stated(grid([0, 1, 2], [0, 0.5, 1, 2])),
    "duplicated points": together(grid([0, 1, 2], [1, 2]), grid([0, 1, 2], [0, 1])),
    "non-matching": together(grid([0, 0.7, 2], [1, 2]), grid([0, 1, 2], [0, 1])),
    "non-matching in 3D": together(
        grid([0, 0.7, 2], [1, 2], [0, 0.4, 1]), grid([0, 1, 2], [0, 1], [0, 1])
    ),
}


def areas(case, *overrides):
    whole, names = whole_mesh(case, *overrides), load_case(case, overrides).resolved["boundary"]
    assert set(np.flatnonzero(whole.face_boundaries >= 0)) == set(whole.mesh.boundary_faces)
    each = (np.flatnonzero(whole.face_boundaries == index) for index in range(len(names)))
    return {name: area(whole.mesh, faces) for name, faces in zip(names, each, strict=True)}


def notes(case, *overrides):
    return "\n".join(whole_mesh(case, *overrides).mesh.notes)


def volumes(mesh):
    sizes, tags = true_geometry(mesh)[1].volumes, mesh.cell_tags
    sets = zip(tags.labels, tags.sets(), strict=True)
    return {tag.label: sizes[cells].sum() for tag, cells in sets}


@pytest.mark.parametrize("blocks", BLOCKS)
def test_tags_outlive_repair_and_a_solid_leaves_a_wall(blocks, monkeypatch):
    raw = grouped(layered(BLOCKS[blocks]), "corner", lambda x, y, *_: x < 1 and y < 1)
    raw = replace(raw, face_cell=raw.face_cell * 2 + 1)  # a file's numbers may have gaps
    raw = replace(
        raw,
        regions=tuple(replace(each, cells=each.cells * 2 + 1) for each in raw.regions),
        neighbours=raw.neighbours if raw.neighbours is None else raw.neighbours * 2 + 1,
    )
    assert volumes(build_mesh(raw)) == approx({"water": 2, "steel": 2, "corner": 1})
    case = channel(as_file(monkeypatch, raw), on="steel")
    mesh = whole_mesh(case).mesh
    assert_sound(mesh, 2)
    assert volumes(mesh) == approx({"water": 2, "steel": 0, "corner": 1})
    walls = 2 if raw.dimension == 2 else 6
    assert areas(case) == approx({"inlet": 1, "outlet": 1, "walls": walls, "plate": 2})


def test_tangled_cells_merge_within_regions_only(monkeypatch):
    raw = stated(grid([0, 1, 2], [0, 1, 2], [0, 1, 1.1, 2]))
    raw = grouped(grouped(raw, "low", lambda x, y, z: z < 1), "thin", lambda x, y, z: 1 < z < 1.1)
    raw.points[(raw.points == [1, 1, 1]).all(axis=1), 2] = 1.3
    merged = build_mesh(raw)
    assert merged.cell_count < 12
    assert len(merged.cell_tags.of_cells) == merged.cell_count
    assert volumes(merged)["thin"] == 0
    whole = whole_mesh(channel(as_file(monkeypatch, raw), on=["low", "thin"]))
    assert volumes(whole.solids)["low"] + volumes(whole.solids)["thin"] == approx(4.4)
    assert_sound(whole.mesh, 3.6)


@pytest.mark.parametrize("on", ["steel", "STEEL", 2, "2", [2, "steel"]])
def test_a_tag_by_name_or_number(on, monkeypatch):
    assert_sound(whole_mesh(channel(as_file(monkeypatch, layered()), on=on)).mesh, 2, 6)


def test_the_note_on_groups_leaves_out_those_that_the_case_names(monkeypatch):
    case = channel(as_file(monkeypatch, layered()))
    case["region"] = {}
    assert "'water' (1), 'steel' (2) are all read as fluid" in notes(case)
    assert "[region]" in notes(case)
    assert notes(case, "region.steel.type=solid") == ""
    case["mesh"] = as_file(monkeypatch, grouped(layered(), "film", lambda x, y: y < 0.5))
    assert "group of cells 'film' is read as fluid" in notes(case, "region.steel.type=solid")


@pytest.mark.parametrize("blocks", BLOCKS)
def test_a_section_on_a_tag_of_the_wall_governs_it(blocks, monkeypatch):
    raw = layered(tagged(BLOCKS[blocks], "hot", lambda x, y, *_: y == 1 and x > 1))
    case = channel(as_file(monkeypatch, raw), on=2)
    assert areas(case)["plate"] == approx(2)
    assert "crosses" not in notes(case)
    found, hot = areas(case, "boundary.hot.type=slip"), 1.3 if "non-matching" in blocks else 1
    assert (found["hot"], found["plate"]) == approx((hot, 2 - hot))
    assert "thin wall" not in notes(case, "boundary.hot.type=slip")


def test_of_two_tags_on_the_wall_that_of_the_fluid_counts(monkeypatch):
    lower = tagged(grid([0, 1, 2], [0, 1]), "wet", lambda x, y: y == 1)
    raw = layered(together(lower, tagged(grid([0, 1, 2], [1, 2]), "dry", lambda x, y: y == 1)))
    case, both = channel(as_file(monkeypatch, raw), on=2), ("dry.type=wall", "wet.type=slip")
    both = [f"boundary.{each}" for each in both]
    assert areas(case, both[0])["dry"] == approx(2)
    assert [areas(case, *both)[name] for name in ("wet", "dry", "plate")] == approx([2, 0, 0])
    assert "boundary.dry belong to a solid" in notes(case, *both)
    assert "other sections take the whole wall of region.plate" in notes(case, *both)


def test_sections_and_the_name_of_a_solid():
    case = channel()
    assert areas(case, 'boundary.hot={on = "plate", type = "wall"}')["hot"] == approx(2)
    top = 'boundary.top={on = "ymax", type = "wall", smooth = true}'
    assert areas(case, top)["top"] == 0
    assert "boundary.top belong to a solid" in notes(case, top)
    case["region"] = {"ymin": case["region"]["plate"]}
    assert areas(case)["ymin"] == approx(4)
    assert "governs both the wall of region.ymin and 2 boundary faces" in notes(case)
    assert areas(case, "boundary.walls.on=ymin")["ymin"] == approx(2)


def test_solids_that_touch_no_fluid_are_noted(monkeypatch):
    case, lid = channel(where="1 < y < 1.5"), 'region.lid={where = "y > 1.5", type = "solid"}'
    assert notes(case, lid) == "region.lid shares no face with the fluid, so it has no wall"
    raw = layered(together(grid([0, 2], [0, 1]), grid([0, 2], [1.1, 2])))
    assert "region.plate shares no face" in notes(channel(as_file(monkeypatch, raw), on=2))


def test_a_test_that_cuts_cells_is_noted():
    assert notes(channel()) == ""
    assert "where passes through cells, from (0, 1) to (2, 1.5)" in notes(channel(where="y > 1.1"))


PERIODIC = {
    "ends": {"on": ["xmin", "xmax"], "type": "periodic"},
    "walls": {"on": "rest", "type": "wall"},
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            "region.plate.on=stele",
            r"region.plate: .* no tag of cells 'stele' .*mean 'steel'",
        ),
        ("region.plate.on=rest", "region.plate.on: a region cannot take"),
        ("region.plate.where=y > 5", r"region.plate: selects no cell; .* \(1.5, 1.5\)"),
        ("region.plate.on=[1, 2]", "region.plate: every cell of the mesh is solid"),
        ("region.plate.type=porous", "region.plate.type"),
        ('region.b={where = "x > 1", type = "solid"}', "region.b: 1 cell .* by region.plate"),
        ("boundary.inlet.where=y == 1", "give the section the region's name"),
    ],
)
def test_refusals(change, message, monkeypatch):
    with pytest.raises(InputError, match=message):
        whole_mesh(channel(as_file(monkeypatch, layered()), on=2), change)


def test_a_box_has_no_tags_of_cells():
    with pytest.raises(InputError, match="nor any other; select cells with `where`"):
        whole_mesh(channel(on=2))


@pytest.mark.parametrize(
    "where", ["x < 0.5", "x < 0.5 and y > 1", "x < 0.5 and y > 1.5 or x > 1.5 and y < 0.5"]
)
def test_a_solid_must_leave_the_same_opening_in_periodic_sides(where):
    case = channel({"cells": [4, 4], "upper": 2}, where=where) | {"boundary": PERIODIC}
    with pytest.raises(InputError, match=r"boundary.ends: a solid \(region.plate\)"):
        whole_mesh(case)


def test_the_wall_of_a_solid_cannot_be_periodic():
    with pytest.raises(InputError, match=r"the wall of region\.plate has this name"):
        whole_mesh(channel() | {"boundary": {"plate": PERIODIC["ends"], "w": PERIODIC["walls"]}})


def test_tags_outlive_the_cutting_of_periodic_sides(monkeypatch):
    raw = together(grid([0, 1], [0, 0.3, 1, 2]), grid([1, 2], [0, 0.6, 1, 2]))
    raw = tagged(tagged(raw, "xmin", lambda x, y: x == 0), "xmax", lambda x, y: x == 2)
    raw = grouped(layered(raw), "left", lambda x, y: x < 1)
    mesh = whole_mesh(channel(as_file(monkeypatch, raw), on=2) | {"boundary": PERIODIC}).mesh
    assert len(mesh.twins) == 3
    assert volumes(mesh) == approx({"water": 2, "steel": 0, "left": 1})


@pytest.mark.parametrize("source", ["nodes", "surface", "smooth"])
@pytest.mark.parametrize(("cells", "shape"), [((2, 6), "simplex"), ((2, 4, 4), "cartesian")])
def test_the_wall_of_a_solid_is_curved(cells, shape, source, monkeypatch):
    mesh, nodes = sector(cells, shape, 4 if source == "nodes" else 1)
    monkeypatch.setattr(
        domain, "load_with_nodes", lambda _, walls, regions: (with_regions(mesh, regions), nodes)
    )
    case = channel({"cells": list(cells)}, where=f"{RADIUS} < 1.47")
    key = {"surface": {"surface": f"{RADIUS} - 1.5"}, "smooth": {"smooth": True}}.get(source, {})
    case["boundary"] = {"plate": {"type": "wall", **key}, "walls": PERIODIC["walls"]}
    whole = whole_mesh(case)
    # An angle of 1, or the solid angle of a square pyramid with a half-angle of 1/2.
    exact = 1.5 if len(cells) == 2 else 1.5**2 * 4 * np.arcsin(np.sin(0.5) ** 2)
    wall = true_geometry(whole.mesh)[0].areas[whole.face_boundaries == 0]
    assert wall.sum() == approx(exact, rel=1e-5)
    assert "non-matching" not in " ".join(whole.mesh.notes)


def test_warped_faces_of_a_wall_are_split_with_either_method(monkeypatch):
    raw = layered(grid([0, 1, 2], [0, 0.5, 1, 2], [0, 1]))
    raw = replace(raw, tags=(RawTag("inside", None, ragged([[12, 13, 15, 14]])),))
    raw = moved(raw, lambda p: p + np.outer(0.05 * p[:, 0] * p[:, 2], [0, 1, 0]))
    case = channel(as_file(monkeypatch, raw), on=2)
    assert "stayed whole" in notes(case, "scheme.method=enriched")
    assert areas(case, "scheme.method=enriched") == approx(areas(case), rel=1e-12)


def test_separate_bodies_are_noted(monkeypatch):
    split = notes(channel({"cells": [2, 4], "upper": 2}, where="1 < y < 1.5"))
    assert "2 separate bodies, the smallest of 2 cells from (0, 1.5) to (2, 2)" in split
    raw = together(grid([0, 1, 2], [0, 1]), grid([0, 2], [2, 3]))
    assert "2 separate bodies" in notes(channel(as_file(monkeypatch, raw)) | {"region": {}})


def test_periodic_sides_join_bodies():
    case = channel({"cells": [4, 2], "upper": 2}, where="0.5 < x < 1") | {"boundary": PERIODIC}
    assert notes(case) == ""


@pytest.mark.parametrize("gap", [0.001, 0.05])
def test_pieces_that_nearly_touch_need_a_wall_that_the_case_names(gap, monkeypatch):
    lower = tagged(grid([0, 1, 2], [0, 1]), "sheet", lambda x, y: y == 1)
    raw = together(lower, grid([0, 1, 2], [1 + gap, 2]))
    case = channel(as_file(monkeypatch, raw)) | {"region": {}}
    with pytest.raises(InputError, match=r"nearly .* near \(\d.5, 1.*name the tag"):
        whole_mesh(case)
    assert "2 separate bodies" in notes(case, "boundary.sheet.type=wall")
