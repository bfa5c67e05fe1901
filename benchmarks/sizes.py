"""Large meshes on two ranks, with no solver settings: their time and their memory."""

import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import harness, snappy, snappy_bodies
from benchmarks.snappy_meshes import Recipe, make_mesh
from benchmarks.user_flows import PIPE, Flow
from benchmarks.user_meshes import write_case

RANKS, ENRICHED = 2, "scheme.method=enriched"
Inputs = tuple[Path, list[str]]  # a case file, and settings


def cube(cells: int, degree: int, _: Path) -> Inputs:
    settings = [f"mesh.cells={[cells] * 3}", f"scheme.degree={degree}"]
    return harness.ROOT / "cases/cavity3d.toml", settings


def duct(folder: Path) -> Inputs:
    return write_case(Flow("fork", 3, 1, 500, {"size": 0.0456}, PIPE), folder), [ENRICHED]


def body(folder: Path) -> Inputs:
    make_mesh(folder, Recipe(snappy_bodies.sphere(), levels=(3, 3), layers=2, cells=(46, 27, 28)))
    (folder / "case.toml").write_text(snappy.CASE)
    return folder / "case.toml", [ENRICHED]


SIZES: dict[str, tuple[str, Callable[[Path], Inputs]]] = {
    **{f"cube{n}": (f"cavity, {n}³, k = 1", partial(cube, n, 1)) for n in (20, 40, 64)},
    "degree8": ("cavity, 8³, k = 8", partial(cube, 8, 8)),
    "duct": ("fork, Gmsh's tetrahedra, k = 1, enriched", duct),
    "body": ("sphere, snappyHexMesh, k = 1, enriched", body),
}


def measure(name: str) -> None:
    title, inputs = SIZES[name]
    with tempfile.TemporaryDirectory() as folder:
        case, settings = inputs(Path(folder))
        flags = ["--ranks", RANKS, *harness.set_flags(settings)]
        report, _ = harness.python(1, "-m", "hho_mpi", "check", case, *flags)
        summary = harness.run(case, *settings, ranks=RANKS)
    cells, memory = summary["mesh"]["cells"], summary["peak_memory_mb"]["sum"]
    estimate = int(re.findall(r"memory estimate: (\d+)", report)[0])
    steps = summary["steps"] if summary["converged"] else "not converged"
    row = [title, cells, summary["unknowns"]["global"], steps, f"{summary['seconds']['solve']:.0f}"]
    row += [f"{memory / 1e3:.1f}", f"{1e3 * memory / cells:.0f}", f"{memory / estimate:.2f}"]
    print(row, flush=True)
    harness.store("sizes", name, row)
    measured = harness.load("sizes")
    header = [
        "flow",
        "cells",
        "unknowns",
        "steps",
        "solve, s",
        "GB",
        "kB a cell",
        "of the estimate",
    ]
    harness.publish(
        "performance.md", "sizes", header, [measured[key] for key in SIZES if key in measured]
    )
