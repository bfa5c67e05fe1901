"""setup.sh says little, and tells all when a step fails. Its apt, sudo and Python are stand-ins."""

import os
import shutil
import subprocess

import pytest

from tests.launch import ROOT

CHATTER = 'seq -f "$(basename "$0") line %g" 300; seq -f "warning %g" 20 >&2\n'
STAND_INS = {
    "dpkg-query": "exit 1",
    "sudo": '[ "$1" = -n ] || exec "$@"',
    "apt-get": CHATTER + '[ "$1" != "$FAILING" ] || { echo "E: no $1" >&2; exit 100; }',
    "python": f"""
case "$1 ${{2:-}}" in
    "-m venv") mkdir -p .venv/bin && cp "$0" .venv/bin/python ;;
    "-m pip") {CHATTER} [ "$FAILING" != pip ] || {{ echo "ERROR: no wheel" >&2; exit 1; }} ;;
    *) echo .venv ;;
esac""",
}


@pytest.fixture
def set_up(tmp_path):
    for name in ("setup.sh", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    tools = tmp_path / "tools"
    tools.mkdir()
    for name, text in STAND_INS.items():
        (tools / name).write_text(f"#!/bin/sh\n{text}\n")
        (tools / name).chmod(0o755)

    def run(*arguments, failing=""):
        environment = {"PATH": f"{tools}:{os.defpath}", "PYTHON": "python", "FAILING": failing}
        command = [tmp_path / "setup.sh", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)

    return run


@pytest.mark.parametrize(("arguments", "tool"), [((), "python"), (("--packages", "a"), "apt-get")])
def test_the_chatter_goes_to_the_log(tmp_path, set_up, arguments, tool):
    done = set_up(*arguments)
    assert (done.returncode, done.stderr) == (0, "")
    assert 2 <= len(done.stdout.splitlines()) <= 4 and "setup.log" in done.stdout
    assert {f"{tool} line 300", "warning 20"} <= {*(tmp_path / "setup.log").read_text().split("\n")}


def test_a_failed_installation_shows_the_log(set_up):
    done = set_up("--packages", "gmsh", failing="install")
    assert done.returncode == 1
    assert "E: no install\nsetup: Failed while installing gmsh." in done.stderr


def test_old_package_lists_will_do(set_up):
    done = set_up("--packages", "gmsh", failing="update")
    assert done.returncode == 0 and done.stdout.endswith("at hand\nsetup: installing gmsh\n")


def test_a_failed_set_up_is_tried_again_and_a_finished_one_is_silent(tmp_path, set_up):
    failed = set_up(failing="pip")
    assert failed.returncode == 1 and "ERROR: no wheel" in failed.stderr
    assert "installing the Python packages" in set_up().stdout
    assert set_up().stdout == ""
    log = (tmp_path / "setup.log").read_text()
    assert "line 300" in log and "ERROR" not in log
