"""Running the solver as users do, and keeping the measured figures in the docs."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import reference
from hho_mpi.arrays import Floats
from hho_mpi.files.tables import read_rows, write_json

ROOT = Path(__file__).parents[1]
DOCS, FIGURES = ROOT / "docs", ROOT / "docs" / "figures"
MEASUREMENTS = ROOT / "benchmarks" / "measurements"
NO_PICTURES = ("output.plots=false", "output.fields=none", "accuracy.of=[]")
NO_OUTPUT = (*NO_PICTURES, "output.checkpoint=false")
RUNS = 3  # of each timing, whose median counts


def python(ranks: int, *arguments: Any, allowed: Sequence[int] = (0,)) -> tuple[str, float]:
    """The output of `python *arguments` on this many ranks, and the seconds that it took."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return timed([*launcher, sys.executable, *arguments], allowed)


def timed(
    command: Sequence[Any], allowed: Sequence[int] = (0,), environment: Mapping = os.environ
) -> tuple[str, float]:
    """`os.environ` lacks the variables that MPI set in this process, which would upset mpirun."""
    start, words = time.perf_counter(), list(map(str, command))
    done = subprocess.run(words, cwd=ROOT, env=environment, capture_output=True, text=True)
    if done.returncode not in allowed:
        sys.exit(f"{done.args} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout, time.perf_counter() - start


def make_mesh(geometry: Path, numbers: Mapping[str, Any], dimension: int, mesh: Path) -> None:
    """With Gmsh, where `numbers` replace the geometry's constants."""
    flags = [word for pair in numbers.items() for word in ("-setnumber", *pair)]
    timed(["gmsh", f"-{dimension}", geometry, "-o", mesh, *flags])


def set_flags(settings: Sequence[str]) -> list[str]:
    return [word for setting in settings for word in ("--set", setting)]


def run(case: str | Path, *settings: str, ranks: int = 2, quiet: Sequence[str] = NO_OUTPUT) -> dict:
    """The summary of a case file or a shipped case, with its process's seconds and its tables."""
    with tempfile.TemporaryDirectory() as folder:
        words = set_flags([*quiet, *settings])
        path = case if isinstance(case, Path) else f"cases/{case}.toml"
        arguments = ("-m", "hho_mpi", path, "--output", folder, *words)
        _, seconds = python(ranks, *arguments, allowed=(0, 3))
        summary = json.loads(Path(folder, "summary.json").read_text())
        summary["seconds"]["process"] = seconds
        tables = Path(folder).glob("*.csv")
        return {**summary, **{table.stem: read_rows(table) for table in tables}}


def probes_at(sources: Sequence[str], reynolds: int, dimension: int) -> str:
    """A setting that samples the flow at all these sources' points."""
    lines = [reference.centreline(s, i, reynolds, dimension)[0] for s in sources for i in (0, 1)]
    return f"probes.published.points={np.concatenate(lines).tolist()}"


def deviation(summary: dict, source: str, reynolds: int) -> float:
    """Of a run with `probes_at` from that source's centrelines."""
    probe = summary["probes"]["published"]
    values = dict(zip(map(tuple, probe["points"]), probe["velocity"], strict=True))

    def velocity(points: Floats) -> Floats:
        return np.array([values[tuple(point)] for point in points.tolist()])

    return reference.deviation(velocity, source, reynolds, summary["mesh"]["dimension"])


def load(topic: str) -> dict[str, Any]:
    path = MEASUREMENTS / f"{topic}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def store(topic: str, name: str, figures: Any) -> None:
    """Replace one computation's figures, so that the others need not be run again."""
    write_json(MEASUREMENTS / f"{topic}.json", {**load(topic), name: figures})


def publish(page: str, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Rewrite the table between <!-- name --> and <!-- end --> in a page of the docs."""
    lines = [header, ["---"] * len(header), *rows]
    table = "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)
    path = DOCS / page
    pattern = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    path.write_text(pattern.sub(lambda match: match[1] + table + match[2], path.read_text()))


def run_chosen(computations: Mapping[str, Callable[[], None]]) -> None:
    """Those that the command line names, or else all."""
    for name in sys.argv[1:]:
        if name not in computations:
            sys.exit(f"there is no {name!r}; choose from {', '.join(computations)}")
    for name in sys.argv[1:] or computations:
        print(name, flush=True)
        computations[name]()
