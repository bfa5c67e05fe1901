"""The index of the frames costs little, is always whole, and no frame is written over."""

from xml.etree import ElementTree

import pytest
from mpi4py import MPI

from hho_mpi.files import atomic as files
from hho_mpi.files.fields import write_grid
from hho_mpi.files.frames import SLOT, Frames, _Index
from hho_mpi.files.piece import build_piece
from tests.commands import contents
from tests.files.test_fields import interpolated
from tests.shapes import Ridges, unit_mesh


def entries_in(path):
    entries = ElementTree.parse(path).iter("DataSet")
    return [(int(entry.get("file")[6:-4]), float(entry.get("timestep"))) for entry in entries]


@pytest.fixture(scope="module")
def solution():
    return interpolated(unit_mesh(2, "cartesian", 1), 0, Ridges(2, 1), None)


def test_the_index_is_whole_after_each_frame_and_seldom_rewritten(tmp_path, monkeypatch):
    rewritten, write = [], files._PatientFile.write

    def counted(file, data):
        rewritten.append(len(data))
        return write(file, data)

    monkeypatch.setattr(files._PatientFile, "write", counted)
    index, entries = _Index(tmp_path / "frames.pvd"), []
    for number in range(300):
        entries.append((number, (number - 100) / 3e100))
        index.add(*entries[-1])
        assert entries_in(tmp_path / "frames.pvd") == entries
    assert index.read() == dict(entries) and sum(rewritten) < 5 * SLOT * 300


def test_a_restart_drops_later_frames_even_if_the_index_lacks_them(tmp_path, solution):
    frames = Frames(tmp_path, -1, MPI.COMM_WORLD)
    for time in (-0.5, -1e-9, 0.5, 1.0):
        frames.add(time, solution)
    index = tmp_path / "frames.pvd"
    index.write_bytes(index.read_bytes()[: 2 * SLOT + 30])
    Frames(tmp_path, 0.25, MPI.COMM_WORLD).add(0.375, solution)
    assert entries_in(index) == [(0, -0.5), (1, -1e-9), (2, 0.375)]
    assert len(list(tmp_path.glob("*.vtu"))) == 3


def test_frames_of_unknown_times_stay_through_any_number_of_restarts(tmp_path, solution):
    for number in (0, 1):
        path = tmp_path / f"frame_{number:06d}.vtu"
        write_grid(build_piece(solution), path, "vtu", MPI.COMM_WORLD)
    before = contents(tmp_path)
    for time in (1, 2):
        frames = Frames(tmp_path, time - 0.5, MPI.COMM_WORLD)
        frames.add(time, solution)
        assert frames.untimed == 2
    assert entries_in(tmp_path / "frames.pvd") == [(2, 1), (3, 2)]
    assert before.items() <= contents(tmp_path).items()
