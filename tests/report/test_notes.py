"""A wrong answer that converges gets a note, and a right one gets none."""

import pytest

from hho_mpi.report import bar_notes
from tests.commands import call, run_here, summary_in, the_message
from tests.flows import solved

CHANNEL = """
mesh = {cells = [6, 4], upper = [2, 1]}
flow.viscosity = 0.01
scheme.method = "enriched"
boundary.xmin = {type = "velocity", value = ["4*y*(1 - y)", 0]}
boundary.xmax.type = "outflow"
boundary.walls = {on = "rest", type = "wall"}
"""


@pytest.fixture
def channel(tmp_path):
    (tmp_path / "channel.toml").write_text(CHANNEL)
    return tmp_path / "channel.toml"


def test_a_closed_domain_that_does_not_balance(channel, tmp_path):
    outlet = "boundary.xmax={type = 'inflow', flow_rate = -0.654}"
    printed = run_here(channel, tmp_path, outlet).stdout
    (note,) = summary_in(tmp_path)["notes"]
    assert "0.666667 flows in and 0.654 flows out" in note and "1.90%" in note
    assert note in printed and note in call("check", channel, "--set", outlet).stdout


def test_an_outflow_that_cuts_an_eddy(channel):
    jet = "boundary.xmin.value=['max(16*(y - 0.5)*(1 - y), 0)', 0]"
    note = solved(channel, jet, "mesh.upper=[0.8, 1]").summary["notes"][0]
    assert "fluid enters by the outflow 'xmax'" in note


@pytest.mark.parametrize(
    "settings",
    [
        ["boundary.xmin={type = 'outflow', value = [0.05, 0]}"],
        ["boundary.xmin={type = 'wall'}", "boundary.xmax.value=['y', 0]", "flow.force=[0, -1]"],
        ["boundary.xmin={type = 'wall'}"],
    ],
    ids=["driven by a pressure", "at rest under gravity", "at rest"],
)
def test_right_answers_with_an_outflow_get_no_note(channel, settings):
    assert solved(channel, *settings).summary["notes"] == []


@pytest.mark.parametrize(
    ("cells", "degree", "reynolds", "is_wrong"),
    [(4, 1, 1000, True), (16, 1, 1000, True), (16, 2, 1000, False), (8, 2, 100, False)],
)
def test_a_cavity_that_is_too_coarse(cells, degree, reynolds, is_wrong):
    """They miss Ghia's profiles by 39%, 18%, 2% and 1% of the lid's speed."""
    settings = (f"mesh.cells={[cells] * 2}", f"scheme.degree={degree}", f"flow.reynolds={reynolds}")
    guessed = ("mesh.grading=1", "scheme.method=paper", "accuracy.of=[]")
    notes = solved("cavity2d", *settings, *guessed).summary["notes"]
    assert ["too coarse" in note and "jumps" in note for note in notes] == [True] * is_wrong


@pytest.mark.parametrize(("cells", "degree", "is_wrong"), [(8, 1, True), (16, 4, False)])
def test_a_large_bar_takes_the_place_of_the_jumps(cells, degree, is_wrong):
    settings = (f"mesh.cells={[cells] * 2}", f"scheme.degree={degree}", "flow.reynolds=1000")
    notes = solved("cavity2d", *settings).summary["notes"]
    assert len(notes) == is_wrong
    assert all("too coarse" in note and "kinetic_energy. " in note for note in notes)
    assert all("accuracy.tolerance" in note and "jumps" not in note for note in notes)


def test_a_tolerance_that_is_met_has_no_note_however_large(channel, monkeypatch):
    monkeypatch.setattr(bar_notes, "LARGE_BAR", 1e-4)
    jet = "boundary.xmin.value=['max(16*(y - 0.5)*(1 - y), 0)', 0]"
    settings = (jet, "scheme.degree=0", "flow.viscosity=1", "accuracy.tolerance=0.5")
    summary = solved(channel, *settings).summary
    (figure,) = summary["accuracy"]["figures"].values()
    assert figure["error"] > 1e-4 * figure["value"] and summary["notes"] == []


def test_check_says_which_length_its_reynolds_number_is_on(channel):
    assert "length 1.333, which is 4 times its volume over" in call("check", channel).stdout
    printed = call("check", channel, "--set", "reference={speed = 2, length = 0.5}").stdout
    assert "Reynolds number: 100, with the reference speed 2 and length 0.5" in printed
    assert printed.count("Reynolds") == 1


def test_a_window_outside_the_mesh_is_refused_before_the_solve(channel):
    window = "pictures.far={lower = [3, 0], upper = [4, 1]}"
    message = the_message(call("check", channel, "--set", window, status=2))
    assert "pictures.far: the window lies outside the mesh" in message
