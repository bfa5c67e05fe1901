"""The job scripts, among stand-ins for SLURM's commands. jobs/test/run uses a real SLURM."""

import os
import subprocess
import time

import pytest

from hho_mpi.cli.arguments import parse
from tests.launch import ROOT

# It notes its words, fails as often as it is asked to, and then gives its answer.
STAND_IN = """#!/bin/sh
echo "$*" >>{name}.log
[ "$(wc -l <{name}.log)" -gt {failures} ] || exit 1
{answer}
"""


@pytest.fixture
def job(tmp_path):
    def run(script, *words, failures=0, status=0, **variables):
        """The exit status, and the calls of each command as lists of words."""
        commands = {
            "squeue": (failures, f"echo {int(time.time()) + 1300}"),
            "scontrol": (failures, ""),
            "srun": (0, f"echo $SLURM_KILL_BAD_EXIT $SLURM_WAIT >policy.log; exit {status}"),
            "sleep": (0, ""),
            "python": (0, ""),
        }
        for name, (count, answer) in commands.items():
            (tmp_path / name).write_text(STAND_IN.format(name=name, failures=count, answer=answer))
            (tmp_path / name).chmod(0o755)
        environment = {
            "PATH": f"{tmp_path}{os.pathsep}{os.defpath}",
            "HHO_JOBS": str(ROOT / "jobs"),
            "HHO_PYTHON": "python",
            "HHO_LAUNCHER": "srun",
            "SLURM_JOB_ID": "7",
            "SLURM_NTASKS": "2",
            **variables,
        }
        environment = {name: value for name, value in environment.items() if value is not None}
        command = ["bash", ROOT / "jobs" / f"{script}.sbatch", *words]
        done = subprocess.run(command, cwd=tmp_path, env=environment, timeout=60)
        logs = {path.stem: path.read_text().splitlines() for path in tmp_path.glob("*.log")}
        return done.returncode, {name: list(map(str.split, logs[name])) for name in logs}

    return run


def solver_arguments(call):
    return parse(call[call.index("hho_mpi") + 1 :])


def time_limits(calls):
    (call,) = calls["srun"]
    return [int(setting.split("=")[1]) for setting in solver_arguments(call).set]


def test_a_long_run_outlasts_passing_failures_of_the_controller(job):
    status, calls = job("long_run", "a.toml", failures=2, status=4)
    assert status == 4 and calls["scontrol"] == [["requeue", "7"]] * 3
    assert time_limits(calls) == [pytest.approx(1000, abs=60)]


@pytest.mark.parametrize("knows_end", [True, False])
def test_a_long_run_goes_ahead_without_squeue(job, knows_end):
    end = str(int(time.time()) + 800) if knows_end else None
    status, calls = job("long_run", "a.toml", failures=99, SLURM_JOB_END_TIME=end)
    assert status == 0 and time_limits(calls) == [pytest.approx(500, abs=60)] * knows_end


def test_the_tasks_are_counted_without_slurm_ntasks(job):
    _, calls = job("long_run", "a.toml", SLURM_NTASKS=None, SLURM_TASKS_PER_NODE="36(x3),12")
    assert calls["srun"][0][:2] == ["-n", "120"]


def test_any_srun_lets_all_ranks_leave_but_does_not_wait_for_ever(job):
    assert job("cavity3d", SLURM_KILL_BAD_EXIT="1")[1]["policy"] == [["0", "60"]]


@pytest.mark.parametrize(
    ("words", "folder"), [([], "results"), (["--output", "mine"], "mine"), (["--output=x"], "x")]
)
def test_a_sweep_goes_under_the_users_folder(job, words, folder):
    _, calls = job("reynolds_sweep", "cases/a.toml", *words, SLURM_ARRAY_TASK_ID="1")
    assert str(solver_arguments(calls["srun"][0]).output) == f"{folder}/a-re400"


def test_a_scaling_study_goes_under_the_users_folder(job, tmp_path):
    (tmp_path / "mine").mkdir()
    status, calls = job("scaling", "--output", "mine")
    assert [call[-2:] for call in calls["srun"]] == [
        ["--output", f"mine/{study}/{ranks}"] for ranks in (1, 2) for study in ("strong", "weak")
    ]
    assert status == 0 and (tmp_path / "mine" / "scaling.csv").exists()


def test_the_test_of_two_hosts_says_why_it_skips(tmp_path):
    stand_ins = {"unshare": "echo not permitted >&2; exit 1", "mpirun": "echo Open MPI"}
    stand_ins |= {"uname": "echo Linux", "ip": "", "nsenter": "", "hostname": ""}
    for name, text in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}{os.pathsep}{os.defpath}"}
    said = subprocess.check_output([ROOT / "jobs/test/hosts"], env=environment, timeout=30)
    assert said.startswith(b"skipped: namespaces cannot be made") and b"not permitted" in said
