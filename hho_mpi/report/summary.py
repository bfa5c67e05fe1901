"""The contents of summary.json."""

import platform
from typing import Any

import numpy as np
from mpi4py import MPI

from hho_mpi.case.model import Case
from hho_mpi.distributed.assessment import Round
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.figures.balances import cell_balances
from hho_mpi.figures.errors import error_norms
from hho_mpi.figures.loads import boundary_loads
from hho_mpi.figures.probes import probe_values
from hho_mpi.linear.face_system import system_size
from hho_mpi.runtime.memory import peak_bytes
from hho_mpi.runtime.petsc import load_petsc
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.runtime.version import __version__
from hho_mpi.solver.snapshot import FinalState


def describe(
    case: Case, final: FinalState, notes: list[str], stopwatch: Stopwatch
) -> dict[str, Any]:
    """The whole summary. Collective."""
    target = final.discretisation
    with stopwatch.phase("results"):
        flow = _describe_flow(case.at(final.snapshot.time), target, final)
    usage = describe_usage(stopwatch, target.domain.comm)
    return {**describe_run(case, target, final, notes), **flow, **usage}


def describe_run(
    case: Case, target: Discretisation, final: FinalState, notes: list[str]
) -> dict[str, Any]:
    """The entries that every run has, even a stopped one. Collective."""
    statistics = target.domain.statistics
    return {
        "converged": final.converged,
        "stopped": final.reason == "stopped" or bool(final.assessment and final.assessment.stopped),
        "steps": len(final.snapshot.history),
        "residual": final.residual,
        **_describe_time(final),
        "ranks": target.domain.comm.size,
        "degree": target.space.degrees.face,
        "method": final.snapshot.solution.space.degrees.method,
        "notes": list(notes),
        "mesh": {
            key: getattr(statistics, key) for key in ("dimension", "cells", "faces", "volume")
        },
        "unknowns": system_size(target, target.space.degrees.face),
        "case": case.resolved,
        "versions": {
            "hho_mpi": __version__,
            "petsc": ".".join(map(str, load_petsc().Sys.getVersion())),
            "mpi": MPI.Get_library_version().strip("\0").splitlines()[0].split(",")[0],
            "numpy": np.__version__,
            "python": platform.python_version(),
        },
    }


def _describe_time(final: FinalState) -> dict[str, Any]:
    if final.snapshot.progress is None:
        return {}
    time, progress = final.snapshot.time, final.snapshot.progress
    return {"time": {"reached": time, "steps": progress.steps, "rejected": progress.rejected}}


def _describe_flow(case: Case, target: Discretisation, final: FinalState) -> dict[str, Any]:
    solution = final.snapshot.solution
    errors = {} if case.exact is None else {"errors": error_norms(target, solution, case.exact)}
    found = final.assessment
    return {
        **errors,
        **({"accuracy": describe_accuracy(found.rounds, found.met)} if found else {}),
        "balance": cell_balances(target, solution.state),
        "boundaries": found.boundaries if found else boundary_loads(case, target, solution),
        "probes": probe_values(case, solution),
    }


def describe_accuracy(rounds: tuple[Round, ...], met: bool | None) -> dict[str, Any]:
    """A run with no tolerance has no rounds to list."""
    listed = list(map(_describe_round, rounds))
    accuracy = {"met": met, "figures": _describe_round(rounds[-1])["figures"]}
    return accuracy if met is None else accuracy | {"rounds": listed}


def _describe_round(own: Round) -> dict[str, Any]:
    figures = own.figures.items()
    return {
        **{key: getattr(own, key) for key in ("cells", "degree", "unknowns")},
        "figures": {name: {"value": each.value, "error": each.error} for name, each in figures},
    }


def describe_usage(stopwatch: Stopwatch, comm: MPI.Comm) -> dict[str, Any]:
    """The time of each phase on the slowest rank, and the memory, so far. Collective."""
    times = comm.allgather({"total": stopwatch.elapsed, **stopwatch.phases})
    peaks = comm.allgather(peak_bytes() / 1e6)
    return {
        "seconds": {name: max(rank.get(name, 0) for rank in times) for name in times[0]},
        "peak_memory_mb": {"max": max(peaks), "sum": sum(peaks)},
    }
