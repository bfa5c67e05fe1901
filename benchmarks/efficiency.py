"""The solver against yardsticks of its own: MUMPS, dgemm, one rank, boxes and the imports."""

import json
import re
import tempfile
from collections.abc import Callable
from statistics import median

from benchmarks import harness

Row = list[str]  # the measure, what was measured, and their ratio
LIBRARIES = "import numpy, h5py, mpi4py.MPI, petsc4py.PETSc, pymetis"


def in_turn(*jobs: Callable[[], dict[str, float]]) -> list[dict[str, float]]:
    """For each job, the medians of its figures."""
    rounds = [[job() for job in jobs] for _ in range(harness.RUNS)]
    return [
        {key: median(run[key] for run in runs) for key in runs[0]}
        for runs in zip(*rounds, strict=True)
    ]


def solving(case: str, *settings: str, ranks: int = 2) -> Callable[[], dict[str, float]]:
    def job() -> dict[str, float]:
        summary = harness.run(case, *settings, ranks=ranks)
        return {**summary["seconds"], "memory": summary["peak_memory_mb"]["sum"]}

    return job


def kernel(*arguments: object) -> Callable[[], dict[str, float]]:
    return lambda: json.loads(harness.python(1, "-m", "benchmarks.kernel", *arguments)[0])


def row(measure: str, first: float, second: float, unit: str) -> Row:
    return [measure, f"{first:.4g} / {second:.4g} {unit}", f"**{first / second:.2f}**"]


def factorisation() -> list[Row]:
    """The yardstick is the numerical factorisation alone, of the converged flow's matrix."""
    with tempfile.TemporaryDirectory() as start, tempfile.TemporaryDirectory() as folder:
        solver = ("-m", "hho_mpi", "cases/cavity3d.toml", *harness.set_flags(harness.NO_PICTURES))
        harness.python(2, *solver, "--output", start)
        settings = ["linear=mumps", f"initial={start}", "max_steps=1", "tolerance=1e-16"]
        flags = harness.set_flags([f"solver.{setting}" for setting in settings])

        def mumps() -> dict[str, float]:
            log, _ = harness.python(
                1, *solver, "--output", folder, *flags, "-log_view", allowed=(0, 3)
            )
            return {"seconds": float(re.findall(r"MatLUFactorNum +1 1.0 (\S+)", log)[0])}

        ours, theirs = in_turn(solving("cavity3d"), mumps)
    measure = "cavity3d on 2 ranks / one MUMPS factorisation on 1"
    return [row(measure, ours["solve"], theirs["seconds"], "s")]


def dgemm() -> list[Row]:
    rates = {
        k: in_turn(kernel(3, k, n, "distorted"))[0]
        for k, n in [(4, 6), (5, 4), (6, 3), (7, 2), (8, 2)]
    }
    measure = "Jacobian and condensation / dgemm, distorted hexahedra, k = {}"
    return [
        row(measure.format(k), rate["gflops"], rate["dgemm"], "Gflop/s")
        for k, rate in rates.items()
    ]


def two_ranks() -> list[Row]:
    """The routes may differ by a few steps, so local work is timed on three like steps."""
    steps = ("flow.reynolds=5", "solver.max_steps=3", "solver.tolerance=1e-16")
    local = [
        run["local"] for run in in_turn(*(solving("cavity3d", *steps, ranks=n) for n in (1, 2)))
    ]
    whole = [run["solve"] for run in in_turn(*(solving("cavity3d", ranks=n) for n in (1, 2)))]
    return [
        row("cavity3d on 1 rank / on 2, local work of three steps", *local, "s"),
        row("cavity3d on 1 rank / on 2, whole solve", *whole, "s"),
    ]


def voronoi() -> list[Row]:
    rows = []
    for dimension, degree, polytopes, boxes in [(2, 4, 52, 64), (3, 2, 9, 12), (3, 4, 5, 7)]:
        meshes = [(polytopes, "voronoi"), (boxes, "cartesian")]
        both = in_turn(*(kernel(dimension, degree, *mesh) for mesh in meshes))
        each = [1e6 * figures["seconds"] / figures["unknowns"] for figures in both]
        measure = f"a step's local work, Voronoi / boxes, {dimension}D, k = {degree}"
        rows.append(row(measure, *each, "µs an unknown"))
    return rows


def ten_times() -> list[Row]:
    rows = []
    for dimension, degree, few, many in [(2, 3, 50, 158), (3, 2, 7, 15)]:
        sizes = (many, few)
        times = in_turn(*(kernel(dimension, degree, n, "distorted") for n in sizes))
        settings = (f"scheme.degree={degree}", "flow.reynolds=5", "mesh.grading=1")
        case = f"cavity{dimension}d"
        runs = [solving(case, f"mesh.cells={[n] * dimension}", *settings)() for n in sizes]
        measure = f"{many}{'²³'[dimension - 2]} cells / {few}{'²³'[dimension - 2]}, k = {degree}: "
        rows += [
            row(measure + "a step's local work", *(t["seconds"] for t in times), "s"),
            row(measure + "peak memory", *(run["memory"] for run in runs), "MB"),
        ]
    return rows


def start_up() -> list[Row]:
    def tiny() -> dict[str, float]:
        settings = ("mesh.cells=[2,2]", "scheme.degree=1", "flow.reynolds=10", "output.plots=false")
        return harness.run("cavity2d", *settings, ranks=1, quiet=())["seconds"]

    ours, theirs = in_turn(tiny, lambda: {"process": harness.python(1, "-c", LIBRARIES)[1]})
    measure = "a tiny case without plots / importing the libraries"
    return [row(measure, ours["process"], theirs["process"], "s")]


MEASURES = {
    job.__name__: job for job in (factorisation, dgemm, two_ranks, voronoi, ten_times, start_up)
}


def measure(name: str) -> None:
    harness.store("efficiency", name, MEASURES[name]())
    measured = harness.load("efficiency")
    rows = [line for key in MEASURES for line in measured.get(key, [])]
    harness.publish("performance.md", "efficiency", ["measure", "figures", "ratio"], rows)
