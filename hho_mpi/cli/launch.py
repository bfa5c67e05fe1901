"""Noticing a launch that made separate one-rank jobs instead of one parallel job."""

import os

from hho_mpi.errors import InputError

# Each launcher's variables for the number of processes and for this one's index.
LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def launched() -> tuple[int, int]:
    """How many processes the launcher started, and which of them this is."""
    is_shell = "SLURM_PTY_PORT" in os.environ  # `srun --pty bash` launched the shell, and not us
    for size, index in LAUNCHERS:
        if os.environ.get(size, "").isdigit() and not (is_shell and size.startswith("SLURM")):
            return int(os.environ[size]), int(os.environ.get(index, 0))
    return 1, 0


def check_before_mpi() -> None:
    """Without a process manager's variables MPI cannot join the tasks, and Open MPI aborts."""
    if not any(name.startswith(("PMI", "OMPI_COMM_", "PALS_", "I_MPI_")) for name in os.environ):
        check_world(1)
        os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")  # starts no daemon


def check_world(size: int) -> None:
    count, _ = launched()
    if size == 1 and count > 1:
        raise InputError(
            f"the launcher started {count} separate one-rank jobs instead of one job of {count} "
            "ranks. With srun, name the plug-in of your MPI: `srun --mpi=pmix` for Open MPI, "
            "`srun --mpi=pmi2` for MPICH (`srun --mpi=list` shows those there are). With mpirun, "
            "use the one of the MPI that mpi4py was built against."
        )
