"""What a steady run prints and writes of its error bars."""

import json
import math
import re
from dataclasses import replace

import h5py
import numpy as np
import pytest

from hho_mpi import simulation
from hho_mpi.accuracy import rounds
from hho_mpi.files.tables import read_rows
from hho_mpi.mesh.coarse_facets import FacetErrors
from tests.commands import call, summary_in, the_message
from tests.jets import run_with_bars, write_jet

BAR = r"(\S+?)%? \+/- ([\d.e+-]+)"


@pytest.fixture
def jet(tmp_path):
    return write_jet(tmp_path)


def bar_after(words, text):
    return tuple(map(float, re.search(re.escape(words) + BAR, text).groups()))


def test_the_closing_lines_give_only_digits_that_the_bar_supports(jet, tmp_path):
    printed = run_with_bars(jet, tmp_path / "out").stdout
    figure = summary_in(tmp_path / "out")["accuracy"]["figures"]["inlet.mean_pressure"]
    value, bar = bar_after("inlet.mean_pressure = ", printed)
    assert figure["error"] <= bar <= 1.1 * figure["error"]
    assert abs(value - figure["value"]) < bar / 10
    assert float(re.search(r"inlet: .* mean pressure (\S+)", printed)[1]) == value
    assert value == round(value, 4) and "drop" not in printed and "facets" not in printed


@pytest.mark.parametrize(
    "outlet", ["type = 'outflow', value = [-7, 0]", "type = 'inflow', flow_rate = -0.5"]
)
def test_a_pressure_is_also_a_drop_if_the_outlet_is_not_at_zero(jet, tmp_path, outlet):
    """Between plates, the drop is 12 nu Q L / H^3."""
    inlet = "boundary.inlet={on = 'xmin', type = 'inflow', flow_rate = 0.5}"
    printed = run_with_bars(
        jet, tmp_path / "out", inlet, f"boundary.outlet={{on = 'xmax', {outlet}}}"
    )
    drop, bar = bar_after("a drop of ", printed.stdout)
    assert abs(drop - 12 * 0.05 * 0.5 * 4) <= bar < 0.1


def test_a_split_is_in_percent(jet, tmp_path):
    side = "boundary.side={where = '(y > 0.999)*(x > 3)', type = 'outflow'}"
    printed = run_with_bars(jet, tmp_path / "out", side).stdout
    shares = re.findall(rf"(\w+)\.flow_rate = .*, or {BAR}% of all that leaves", printed)
    boundaries = summary_in(tmp_path / "out")["boundaries"]
    assert {name for name, *_ in shares} == {"side", "outlet"}
    for name, share, bar in shares:
        assert abs(float(share) - 200 * boundaries[name]["flow_rate"]) < float(bar) / 10


@pytest.mark.parametrize("share", [1e-12, 1.5e-3])
def test_a_line_tells_of_facets_that_get_no_note_of_their_own(jet, tmp_path, monkeypatch, share):
    def with_facets(*arguments, read=simulation.read_mesh):
        return replace(read(*arguments), facet_errors=FacetErrors(share))

    monkeypatch.setattr(simulation, "read_mesh", with_facets)
    printed = run_with_bars(jet, tmp_path / "out", "accuracy.tolerance=1e-3").stdout
    (line,) = [line for line in printed.splitlines() if "inlet.mean_pressure = " in line]
    assert "the facets of a curved wall" in line
    assert ("about 0.15% too high" in line) == (share > 1e-3)
    assert ("more than accuracy.tolerance" in printed) == (share > 1e-3)


def test_a_line_tells_of_a_wall_that_is_curved_less(jet, tmp_path):
    floor = "boundary.floor={on = 'ymin', type = 'wall', surface = 'y - 0.4*x*(4 - x)'}"
    printed = run_with_bars(jet, tmp_path / "out", "mesh.cells=[1, 1]", floor).stdout
    (line,) = [line for line in printed.splitlines() if "inlet.mean_pressure = " in line]
    assert line.endswith("not counting that a wall had to be curved less")


def test_the_fields_show_where_the_error_arises(jet, tmp_path):
    run_with_bars(jet, tmp_path / "hdf", "output.fields=vtkhdf")
    with h5py.File(tmp_path / "hdf/fields.vtkhdf") as file:
        grid = file["VTKHDF"]
        cells, parts = grid["CellData/cell"][:], grid["CellData/error_indicator"][:]
        worst = grid["Points"][:][grid["Connectivity"][:][grid["Offsets"][parts.argmax()]]]
    figure = summary_in(tmp_path / "hdf")["accuracy"]["figures"]["inlet.mean_pressure"]
    total = parts[np.unique(cells, return_index=True)[1]].sum()
    assert worst[0] <= 0.5 and total == pytest.approx(figure["error"] / figure["value"], rel=1e-3)
    run_with_bars(jet, tmp_path / "vtu", "output.fields=vtu")
    assert b'Name="error_indicator"' in (tmp_path / "vtu/fields.vtu").read_bytes()


def test_an_error_that_could_not_be_estimated(jet, tmp_path, monkeypatch):
    def failing(*arguments, estimate=rounds.estimate):
        return [replace(bar, solver=math.inf) for bar in estimate(*arguments)]

    monkeypatch.setattr(rounds, "estimate", failing)
    done = run_with_bars(jet, tmp_path / "out", "accuracy.tolerance=0.01", status=3)
    summary = json.loads((tmp_path / "out/summary.json").read_text(), parse_constant=pytest.fail)
    assert summary["accuracy"]["figures"]["inlet.mean_pressure"]["error"] is None
    assert "(no bar)" in done.stdout and "could not be estimated" in done.stdout
    (tmp_path / "out/state.h5").unlink()
    call("plot", tmp_path / "out")
    assert (tmp_path / "out/plots/accuracy.png").exists()


def test_check_names_the_figures_and_warns_of_too_few_unknowns(jet):
    printed = call("check", jet).stdout
    assert "error bars: inlet.mean_pressure\n" in printed and "max_unknowns" not in printed
    limit = "accuracy={tolerance = 1e-4, max_unknowns = 100}"
    assert "max_unknowns = 100 is below" in call("check", jet, "--set", limit).stdout


def test_a_study_tabulates_figures_on_the_meshes_as_they_are(jet, tmp_path):
    options = ("--cells", "2,8", "--degrees", "1,2", "--output", tmp_path / "out")
    accuracy = "accuracy={tolerance = 1e-6, of = ['inlet.mean_pressure', 'walls.force_x']}"
    printed = call("study", jet, *options, "--set", accuracy).stdout
    rows = read_rows(tmp_path / "out/study.csv")
    assert [(row["degree"], row["cells"]) for row in rows] == [(1, 4), (1, 64), (2, 4), (2, 64)]
    assert "ignores accuracy.tolerance" in printed and len(re.findall(BAR, printed)) == 8
    assert rows[3]["walls.force_x.error"] < rows[1]["walls.force_x.error"]
    (tmp_path / "out/plots/figures.png").unlink()
    call("plot", tmp_path / "out")
    assert (tmp_path / "out/plots/figures.png").exists()
    refusal = call("study", jet, *options, "--set", "accuracy.of=[]", status=2)
    assert "accuracy.of is empty" in the_message(refusal)
