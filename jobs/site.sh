# shellcheck shell=bash
# ================================ SITE SETTINGS: edit these ================================

# module load petsc4py
# export SBATCH_ACCOUNT=my-project SBATCH_PARTITION=compute    # read by jobs/submit

# The Python that has hho_mpi.
: "${HHO_PYTHON:=$HHO_JOBS/../.venv/bin/python}"

# What starts the ranks: srun with --mpi=pmix for Open MPI or --mpi=pmi2 for MPICH, or mpirun.
# --wait ends the other ranks if one dies, yet lets all finish a clean stop.
: "${HHO_LAUNCHER:=srun --mpi=pmix --wait=60}"

# ================================== end of site settings ===================================

# solve RANKS CASE.toml [OPTION]...
solve() {
    # shellcheck disable=SC2086  # the launcher is a command with its options
    $HHO_LAUNCHER -n "$1" "$HHO_PYTHON" -m hho_mpi "${@:2}"
}
