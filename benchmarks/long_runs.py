"""Unsteady runs that are watched from outside: killed at random moments, or weighed as they go."""

import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import harness
from benchmarks.unsteady import PAGE
from hho_mpi.files.series import Series

KILLS, STEPS = 10, 600
SHEDDING = ("shedding", "scheme.degree=2", "time.step=0.01", f"time.end={STEPS / 100}")
CAVITY = ("cavity2d", "mesh.cells=[4, 4]", "scheme.degree=2", "time.step=0.05", "time.end=505")
CAVITY += ('boundary.lid.value=["sin(t)", 0]', "output.every=5")
PATIENCE = 3600  # seconds


class Run:
    """Of a shipped case, which goes on from whatever its folder holds."""

    def __init__(self, ranks: int, folder: Path, case: str, *settings: str) -> None:
        self._series = folder / "series.csv"
        words = ["mpirun", "-n", str(ranks), sys.executable, "-m", "hho_mpi", f"cases/{case}.toml"]
        words += ["--output", str(folder), "--restart"]
        words += harness.set_flags(["output.plots=false", *settings])
        quiet = subprocess.DEVNULL
        self.process = subprocess.Popen(
            words, cwd=harness.ROOT, env=os.environ, stdout=quiet, stderr=quiet
        )

    def await_step(self, step: int) -> None:
        deadline = time.monotonic() + PATIENCE
        while not (self._series.exists() and self._series.read_bytes().count(b"\n") > step):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.process.terminate()
                sys.exit(f"{self.process.args} did not reach step {step}")
            time.sleep(0.05)

    def ranks(self) -> list[int]:
        """Their process numbers."""
        words = ["pgrep", "--parent", str(self.process.pid)]
        return list(map(int, subprocess.check_output(words).split()))

    def finish(self) -> None:
        if self.process.wait(PATIENCE):
            sys.exit(f"{self.process.args} failed")


def kills() -> None:
    """A random rank gets SIGKILL, in each tenth of the run, and the next has other ranks."""
    draw, ranks, settings = random.Random(0), 1, (*SHEDDING, "output.every=0.1")
    with tempfile.TemporaryDirectory() as name:
        whole, broken = Path(name, "whole"), Path(name, "broken")
        Run(ranks, whole, *settings).finish()
        for tenth in range(KILLS):
            run = Run(ranks, broken, *settings)
            run.await_step(round((tenth + draw.uniform(0.3, 0.8)) * STEPS / KILLS))
            os.kill(draw.choice(run.ranks()), signal.SIGKILL)
            assert run.process.wait(PATIENCE) == 128 + signal.SIGKILL
            ranks = draw.choice([count for count in (1, 2, 3) if count != ranks])
        Run(ranks, broken, *settings).finish()
        tables = [Series.read(folder / "series.csv").table for folder in (whole, broken)]
        indexes = [(folder / "frames/frames.pvd").read_text() for folder in (whole, broken)]
    assert np.array_equal(tables[0][:, :3], tables[1][:, :3]) and indexes[0] == indexes[1]
    row = [
        KILLS,
        len(tables[1]),
        indexes[1].count(".vtu"),
        f"{abs(tables[1] - tables[0]).max():.0e}",
    ]
    harness.publish(PAGE, "kills", ["kills", "rows", "frames", "largest difference"], [row])


def memory() -> None:
    steps, rows = (1000, 5000, 10_000), []
    for ranks in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            run, row = Run(ranks, Path(folder), *CAVITY), [str(ranks)]
            for step in steps:
                run.await_step(step)
                row.append(f"{sum(map(_megabytes, run.ranks())):.1f}")
            run.finish()
        rows.append(row)
    harness.publish(PAGE, "memory", ["ranks", *(f"MB at step {step}" for step in steps)], rows)


def _megabytes(process: int) -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.findall(r"VmRSS:\s*(\d+)", status)[0]) * 1024 / 1e6


COMPUTATIONS = {"kills": kills, "memory_in_time": memory}
