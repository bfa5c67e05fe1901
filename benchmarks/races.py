"""The time to a given accuracy, beside NGSolve and OpenFOAM.

Each side runs its candidate settings once, which gives the plot of error against time. The
quickest of each that is accurate enough then run in turn, and their medians are compared.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from operator import le
from statistics import median

from benchmarks import harness, style
from benchmarks.runners import InWake, OnBox, Peer, RoundCylinder

PAGE = "performance.md"
LONG = 120  # seconds: a run that takes more is timed once
SHORT = 10  # and a race of less is run three times as often, since a short time varies more

Runner = OnBox | RoundCylinder | InWake | Peer


@dataclass(frozen=True)
class Race:
    title: str
    accuracy: tuple[float, ...]  # of the error and, on the cylinder, of the lift
    ours: Sequence[Runner]
    theirs: Sequence[Peer]


def ngsolve(flow: str, *sizes: tuple[int, ...]) -> list[Peer]:
    """Each size is the cells along an axis, the order and, optionally, the grading."""
    flags = ("--cells {}", "--order {}", "--grading {}")
    options = (" ".join([flow, *flags[: len(size)]]).format(*size) for size in sizes)
    return [Peer("NGSolve", "flow", each) for each in options]


def openfoam(*sizes: tuple[int, int]) -> list[Peer]:
    return [Peer("OpenFOAM", "cavity", f"--cells {n} --grading {g}") for n, g in sizes]


def kovasznay(method: str, *sizes: tuple[int, int]) -> list[OnBox]:
    return [
        OnBox("kovasznay", (n, n), degree=k, method=method, ranks=ranks)
        for n, k in sizes
        for ranks in (1, 2)
    ]


def square(*sizes: tuple[int, int, int]) -> list[OnBox]:
    return [OnBox("cavity2d", (n, n), grading, degree=k) for n, k, grading in sizes]


def cube(*sizes: tuple[int, int, int]) -> list[OnBox]:
    return [
        OnBox("cavity3d", (n,) * 3, grading, degree=k, tolerance=1e-4) for n, k, grading in sizes
    ]


COARSE_CUBES = cube((10, 2, 6), (11, 2, 4), (11, 2, 6), (16, 1, 6), (8, 3, 6), (12, 2, 6))
COARSE_FOAM = openfoam((28, 6), (42, 8), (62, 10), (64, 10))
RACES = {
    "kovasznay_grid": Race(
        "Kovasznay, 32², k = 4",
        (math.inf,),
        [OnBox("kovasznay", (32, 32), degree=4, method=method) for method in ("paper", "enriched")],
        ngsolve("kovasznay", (32, 4)),
    ),
    "kovasznay": Race(
        "Kovasznay to 1e-8",
        (1e-8,),
        kovasznay("paper", (4, 8), (4, 10), (3, 11))
        + kovasznay("enriched", (4, 6), (5, 8), (4, 9), (3, 10)),
        ngsolve("kovasznay", (4, 6), (4, 8), (5, 9), (4, 10), (3, 11), (4, 12), (7, 8)),
    ),
    "cavity2d": Race(
        "2D cavity to 1e-4",
        (1e-4,),
        square((12, 3, 8), (15, 3, 8), (16, 3, 8), (12, 4, 8), (12, 4, 12), (10, 5, 8), (20, 3, 8)),
        ngsolve("cavity", (6, 5, 4), (8, 5, 6), (6, 6, 6), (6, 7, 4), (8, 6, 4), (12, 6, 4)),
    ),
    "cavity3d": Race("3D cavity to 4e-3", (4e-3,), COARSE_CUBES, COARSE_FOAM),
    "cavity3d_fine": Race(
        "3D cavity to 1e-3",
        (1e-3,),
        COARSE_CUBES + cube((13, 2, 4), (15, 2, 4), (16, 2, 6), (10, 3, 6), (12, 3, 6)),
        COARSE_FOAM + openfoam((120, 10)),
    ),
    "cylinder": Race(
        "DFG 2D-1: drag to 1e-5, lift to 1e-3",
        (1e-5, 1e-3),
        [
            RoundCylinder(sizes, degree=k, ranks=ranks)
            for sizes, k in [
                ("across=3", 4),
                ("across=3 outwards=4", 4),
                ("across=4 outwards=4 growth=1.5", 4),
                ("across=3 outwards=4", 5),
            ]
            for ranks in (1, 2)
        ],
        [
            Peer("NGSolve", "cylinder", f"2D-1 --order {order} --size {size} --near {near}")
            for order, size, near in [
                (4, 0.1, 0.02),
                (4, 0.08, 0.01),
                (5, 0.1, 0.02),
                (5, 0.15, 0.015),
                (6, 0.15, 0.03),
                (6, 0.2, 0.02),
            ]
        ],
    ),
    "cylinder_in_time": Race(
        "DFG 2D-3: drag to 1e-4, lift to 5e-3",
        (1e-4, 5e-3),
        [
            InWake(sizes, degree=k, tolerance=1e-6)
            for sizes, k in [("near=0.03 wake=0.068", 5), ("near=0.04 wake=0.09", 6)]
        ],
        [
            Peer("NGSolve", "cylinder", f"2D-3 {options} --spread 5 --step 6.4e-4")
            for options in (
                "--order 5 --size 0.06 --near 0.02",
                "--order 6 --size 0.08 --near 0.025",
            )
        ],
    ),
    "cylinder3d": Race(
        "DFG 3D-1Z: drag to 0.1%, lift to 2%",
        (1e-3, 2e-2),
        [
            RoundCylinder(sizes, degree=k, tolerance=1e-5)
            for sizes, k in [
                ("layers=5 across=4 outwards=5 growth=1.5", 2),
                ("layers=5 across=5 outwards=5 growth=1.5", 2),
                ("layers=5 across=6 outwards=5 growth=1.5", 2),
                ("layers=3 across=3 outwards=4 growth=1.6", 3),
                ("layers=4 across=3 outwards=4 growth=1.6", 3),
                ("layers=4 across=4 outwards=4 growth=1.6", 3),
            ]
        ],
        [Peer("OpenFOAM", "cylinder", f"--across {cells}") for cells in (24, 40)],
    ),
}


@cache
def trial(runner: Runner) -> dict[str, float]:
    figures = runner.run()
    print(f"  {runner.name} {runner}: {figures}", flush=True)
    return figures


def errors(figures: dict[str, float]) -> list[float]:
    return [figures[key] for key in ("error", "lift_error") if key in figures]


def quickest(side: Sequence[Runner], accuracy: tuple[float, ...]) -> Runner:
    accurate = [each for each in side if all(map(le, errors(trial(each)), accuracy))]
    if not accurate:
        sys.exit(f"none of {side[0].name}'s settings reaches {accuracy}: add finer ones")
    return min(accurate, key=lambda runner: trial(runner)["seconds"])


def race(name: str) -> None:
    rules = RACES[name]
    runs: dict[Runner, list[dict]] = {
        quickest(side, rules.accuracy): [] for side in (rules.ours, rules.theirs)
    }
    is_short = all(trial(runner)["seconds"] < SHORT for runner in runs)
    for _ in range(harness.RUNS * (3 if is_short else 1)):
        for runner, its_runs in runs.items():
            its_runs.append(trial(runner) if trial(runner)["seconds"] > LONG else runner.run())
    medians = [
        {"name": runner.name, "settings": str(runner)}
        | {key: median(run[key] for run in its_runs) for key in its_runs[0]}
        for runner, its_runs in runs.items()
    ]
    harness.store("races", name, medians)
    _table(harness.load("races"))
    if math.isfinite(rules.accuracy[0]):
        _plot(name, rules)


def _table(measured: dict[str, list[dict]]) -> None:
    rows = []
    for name, rules in RACES.items():
        for side in measured.get(name, []):
            ours, theirs = measured[name]
            ratio = f"**{theirs['seconds'] / ours['seconds']:.1f}**"
            figures = [
                ", ".join(f"{error:.1e}" for error in errors(side)),
                f"{side['seconds']:.3g}",
                f"{side['process']:.3g}",
            ]
            title, verdict = (rules.title, ratio) if side is ours else ("", "")
            rows.append([title, side["name"], side["settings"], *figures, verdict])
    header = ["problem", "solver", "settings", "error", "solve, s", "process, s"]
    harness.publish(PAGE, "races", [*header, "times sooner"], rows)


@style.styled()
def _plot(name: str, rules: Race) -> None:
    figure = style.new_figure(3.4, 2.7)
    axes = figure.subplots()
    for solver, marker in (("hho_mpi", "o"), ("NGSolve", "s"), ("OpenFOAM", "^")):
        if not (side := [each for each in (*rules.ours, *rules.theirs) if each.name == solver]):
            continue
        seconds, errors = ([trial(runner)[key] for runner in side] for key in ("seconds", "error"))
        axes.loglog(seconds, errors, marker, label=solver)
    axes.axhline(rules.accuracy[0], color="0.5", linestyle=":")
    first, last = (math.log10(limit) for limit in axes.get_xlim())
    axes.set_xlim(10 ** math.floor(first), 10 ** math.ceil(last))  # so that there are ticks
    axes.set(xlabel="seconds", ylabel="error", title=rules.title)
    axes.legend()
    style.save(figure, harness.FIGURES / f"race_{name}.png")
