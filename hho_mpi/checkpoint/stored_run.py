"""What a checkpoint alone tells of its run, with no case file and no mesh file."""

from pathlib import Path

from mpi4py import MPI

from hho_mpi.case.load import check_dimension, load_case
from hho_mpi.case.model import Case
from hho_mpi.checkpoint.exchange import Checkpoint
from hho_mpi.distributed.discretisation import Discretisation, discretise
from hho_mpi.errors import InputError


def stored_case(checkpoint: Checkpoint, path: Path) -> Case:
    """The case of the run that wrote the checkpoint at `path`."""
    try:
        case = load_case(dict(checkpoint.case))
        check_dimension(case, checkpoint.snapshot.solution.space.dimension)
    except (InputError, TypeError, ValueError) as error:
        raise InputError(f"{path}: the case in this checkpoint cannot be read: {error}") from None
    return case.at(checkpoint.snapshot.time)


def stored_problem(checkpoint: Checkpoint, case: Case) -> Discretisation | None:
    """The problem of the stored state, which may be a stage on the way to the stored case.

    None if the checkpoint does not name its stage or, as in format 1, its boundaries. Collective.
    """
    solution, attempt = checkpoint.snapshot.solution, checkpoint.snapshot.attempt
    domain = solution.domain
    if (progress := checkpoint.snapshot.progress) is not None:
        discretisation = discretise(case, domain, solution.space)
        discretisation.problem.derivative = progress.derivative()
        return discretisation
    if attempt is None or not domain.comm.allreduce((domain.face_boundaries >= 0).any(), MPI.LOR):
        return None
    return discretise(attempt.stage.applied_to(case), domain, solution.space)
