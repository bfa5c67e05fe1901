"""`study`: figures, errors, orders of convergence and times, over degrees and meshes."""

import json
import math
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from hho_mpi.api import solve
from hho_mpi.case.load import with_overrides
from hho_mpi.case.model import Box, Case, Geometry, MeshFile
from hho_mpi.cli.common import CONVERGED, NOT_CONVERGED, output_folder, read_case, say
from hho_mpi.errors import InputError
from hho_mpi.files import folder, tables
from hho_mpi.files.atomic import explained_writing
from hho_mpi.pictures.columns import ERROR, figure_columns, figure_names
from hho_mpi.report.digits import with_bar
from hho_mpi.runtime.local_work import local_work
from hho_mpi.simulation import read_and_check
from hho_mpi.space.degrees import PAPER

FILE_NAME = "study.csv"
PICTURES = [f"{folder.PLOTS}/{name}.png" for name in ("convergence", "figures")]
PREVIOUS = {name: ".previous.".join(name.split(".")) for name in (FILE_NAME, *PICTURES)}
NORMS = ("velocity_energy", "velocity_l2", "pressure_l2")
COLUMNS = (
    *("degree", "cells", "h", "unknowns", "nonzeros"),
    *(name + suffix for name in NORMS for suffix in ("", "_order")),
    *("steps", "assembly_seconds", "linear_seconds", "seconds", "converged"),
)
HEADER = (
    " k    cells  unknowns   non-zeros    energy   EOC  velocity   EOC  pressure   EOC"
    "  steps  assembly   linear    solve"
)
FIGURES_HEADER, FIGURE_WIDTH = " k    cells  unknowns  steps    solve", 25


def command(arguments: Namespace, comm: MPI.Comm) -> int:
    case = _without_tolerance(read_case(arguments, comm), comm)
    families = _families(case, arguments, comm)
    for member in families[0]:
        read_and_check(member, comm)  # refuse a bad mesh before any solve
    directory = output_folder(arguments, case)
    rows: list[dict[str, Any]] = []
    with folder.claimed(directory, comm):
        if arguments.cells and isinstance(case.mesh, Geometry):
            sizes = (f"{member.resolved['mesh']['size']:.6g}" for member in families[0])
            say(comm, f"mesh.size: {', '.join(sizes)}")
        if case.exact is not None:
            say(comm, HEADER)
        for family in families:
            for index, member in enumerate(family):
                rows.append(_row(solve(member, comm).summary, rows[-1] if index else None))
                say(comm, *([_line(rows[-1])] if case.exact else _figure_lines(rows)))
                with local_work(comm):
                    if comm.rank == 0:  # now, in case the next solve is one too many
                        if len(rows) == 1:
                            _keep_previous(directory)
                        tables.write_rows(directory / FILE_NAME, _columns(rows), rows)
        if case.exact is not None and figure_names(rows):
            for count in range(len(rows)):
                say(comm, *_figure_lines(rows[: count + 1]))
        with local_work(comm):
            if comm.rank == 0 and case.output.plots:
                from hho_mpi.pictures.bar_curves import draw_study_figures
                from hho_mpi.pictures.study_curves import draw_convergence

                draw_convergence(rows, directory / folder.PLOTS)
                draw_study_figures(rows, directory / folder.PLOTS)
    say(comm, f"results are in {directory}")
    return CONVERGED if all(row["converged"] for row in rows) else NOT_CONVERGED


def _without_tolerance(case: Case, comm: MPI.Comm) -> Case:
    if case.accuracy.tolerance is None:
        return case
    say(comm, "note: a study solves each mesh and degree as it is, and ignores accuracy.tolerance")
    names = case.accuracy.of
    kept = "" if names is None else f"of = {json.dumps(names, ensure_ascii=False)}"
    return with_overrides(case, [f"accuracy={{{kept}}}"])


def _keep_previous(directory: Path) -> None:
    with explained_writing(directory / PREVIOUS[FILE_NAME]):
        if (directory / FILE_NAME).exists():
            for picture in PICTURES:
                (directory / PREVIOUS[picture]).unlink(missing_ok=True)
            for name, previous in PREVIOUS.items():
                if (directory / name).exists():
                    (directory / name).replace(directory / previous)


def _families(case: Case, arguments: Namespace, comm: MPI.Comm) -> list[list[Case]]:
    """For each degree, the case on each mesh."""
    if case.exact is None and (case.time is not None or case.accuracy.of == ()):
        cause = "accuracy.of is empty" if case.time is None else "a run with [time] has none"
        raise InputError(
            f"{case.source}: exact: a study needs this section, or else error bars, and {cause}."
        )
    # Orders mean nothing across methods.
    method = [f"scheme.method={case.scheme.method or PAPER}"] if case.exact else []
    if isinstance(case.mesh, Geometry):
        meshes = _grids(case, case.mesh, arguments, comm)
    else:
        meshes = [[setting] for setting in _meshes(case, arguments)]
    return [
        [with_overrides(case, [*method, f"scheme.degree={degree}", *mesh]) for mesh in meshes]
        for degree in arguments.degrees or [case.scheme.degree]
    ]


def _grids(case: Case, geometry: Geometry, arguments: Namespace, comm: MPI.Comm) -> list[list[str]]:
    """The settings of each. With no --cells, the one grid is the case's own."""
    from hho_mpi.mesh.surface.load import load_surface  # slow to import

    if arguments.meshes:
        raise InputError(
            f"{case.source}: --meshes cannot go with mesh.geometry. Refine its grid with --cells, "
            "or give one of the meshes as mesh.file."
        )
    if not arguments.cells:
        return [[]]
    if not all(arguments.cells):
        raise InputError("--cells: each count must be at least 1.")
    with local_work(comm):
        length = np.ptp(load_surface(geometry).points, axis=0).max() if comm.rank == 0 else None
    length = comm.bcast(length)
    return [[f"mesh.size={length / count:.17g}"] for count in arguments.cells]


def _meshes(case: Case, arguments: Namespace) -> list[str]:
    """The setting of each."""
    if not (arguments.meshes or arguments.cells):
        raise InputError("one of the arguments --cells --meshes is required, but for a geometry.")
    if arguments.meshes:
        several = len(set(arguments.meshes)) > 1
        if isinstance(case.mesh, MeshFile) and case.mesh.boundary_paths and several:
            raise InputError(
                f"{case.source}: mesh.boundary_file: its faces belong to one mesh, and --meshes "
                "names several. Use meshes that carry their own tags, or pick the boundaries "
                "with `where`, and add --set 'mesh.boundary_file=[]'."
            )
        return [f"mesh.file={json.dumps(name, ensure_ascii=False)}" for name in arguments.meshes]
    if isinstance(case.mesh, Box):
        return [f"mesh.cells={[count] * len(case.mesh.cells)}" for count in arguments.cells]
    raise InputError(f"{case.source}: mesh: --cells needs a box; for files use --meshes.")


def _row(summary: dict[str, Any], coarser: dict[str, Any] | None) -> dict[str, Any]:
    """EOC = log(e_coarser / e) / log(h_coarser / h), with h the side of a cube of mean volume."""
    mesh, seconds = summary["mesh"], summary["seconds"]
    row = {
        **{key: summary[key] for key in ("degree", "converged")},
        "steps": summary.get("time", summary)["steps"],
        **{name: error for name, error in summary.get("errors", {}).items() if name in NORMS},
        "cells": mesh["cells"],
        "h": (mesh["volume"] / mesh["cells"]) ** (1 / mesh["dimension"]),
        "unknowns": summary["unknowns"]["global"],
        "nonzeros": summary["unknowns"]["nonzeros"],
        "assembly_seconds": seconds.get("assembly", 0.0),
        "linear_seconds": seconds.get("linear", 0.0),
        "seconds": seconds["solve"],
        **figure_columns(summary.get("accuracy", {}).get("figures", {})),
    }
    for name in NORMS:
        if coarser and coarser["cells"] != row["cells"] and row.get(name) and coarser[name]:
            row[f"{name}_order"] = math.log(coarser[name] / row[name], coarser["h"] / row["h"])
    return row


def _columns(rows: list[dict[str, Any]]) -> list[str]:
    return [*COLUMNS, *(name + suffix for name in figure_names(rows) for suffix in ("", ERROR))]


def _figure_lines(rows: list[dict[str, Any]]) -> Iterator[str]:
    """Of the last row, under a heading if it is the first or has a new figure."""
    row, names = rows[-1], figure_names(rows)
    if len(rows) == 1 or names != figure_names(rows[:-1]):
        yield FIGURES_HEADER + "".join(f"  {name:>{FIGURE_WIDTH}}" for name in names)
    line = "{degree:2d} {cells:8d} {unknowns:9d} {steps:6d} {seconds:8.2f}".format(**row)
    for name in names:
        figure = with_bar(row[name], row[name + ERROR]) if name in row else "-"
        line += "  " + figure.rjust(max(FIGURE_WIDTH, len(name)))
    yield line + ("" if row["converged"] else "  not converged")


def _line(row: dict[str, Any]) -> str:
    def cell(key: str, width: int, style: str) -> str:
        return (format(row[key], style) if key in row else "-").rjust(width)

    sizes = "{degree:2d} {cells:8d} {unknowns:9d} {nonzeros:11d}".format(**row)
    errors = "".join(cell(name, 10, ".2e") + cell(f"{name}_order", 6, ".2f") for name in NORMS)
    times = "{steps:7d} {assembly_seconds:9.2f} {linear_seconds:8.2f} {seconds:8.2f}".format(**row)
    return sizes + errors + times + ("" if row["converged"] else "  not converged")
