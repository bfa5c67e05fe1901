"""The fields file, by the name that a run prints."""

import errno
import os
import re
import shutil
import subprocess
from pathlib import Path
from unittest.mock import Mock

import pytest

from tests.commands import SMALL, run_here, summary_in

OPEN = """
import sys
from paraview.simple import OpenDataFile

reader = OpenDataFile(sys.argv[1])
reader.UpdatePipeline()
print(*reader.GetDataInformation().GetBounds(), *sorted(reader.PointData.keys()))
"""


def printed_name(folder, format):
    done = run_here("cavity2d", folder, *SMALL, f"output.fields={format}")
    return Path(re.search("^for ParaView: (.*)$", done.stdout, re.MULTILINE)[1])


@pytest.mark.parametrize("has_links", [True, False])
def test_vtkhdf_has_a_second_name_that_paraview_5_11_knows(tmp_path, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", Mock(side_effect=OSError(errno.EPERM, "no links")))
    path, first = printed_name(tmp_path, "vtkhdf"), tmp_path / "fields.vtkhdf"
    assert path == tmp_path / "fields.hdf" and path.name in summary_in(tmp_path)["files"]
    assert path.read_bytes() == first.read_bytes() and path.samefile(first) == has_links


@pytest.mark.skipif(not shutil.which("pvpython"), reason="needs ParaView's pvpython")
@pytest.mark.parametrize("format", ["vtkhdf", "vtu"])
def test_paraview_opens_it(tmp_path, format):
    (tmp_path / "open.py").write_text(OPEN)
    command = ["pvpython", tmp_path / "open.py", printed_name(tmp_path, format)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    *bounds, pressure, velocity, vorticity = done.stdout.split()
    assert list(map(float, bounds)) == pytest.approx([0, 1, 0, 1, 0, 0], abs=1e-12), done.stderr
    assert (pressure, velocity, vorticity) == ("pressure", "velocity", "vorticity")
