#!/usr/bin/env bash
# Any case on several nodes. It stops with a checkpoint before its time is up, and requeues itself.
#   jobs/submit jobs/long_run.sbatch CASE.toml [SOLVER OPTION]...
#SBATCH --job-name=long-run
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=36
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
source "${HHO_JOBS:=$PWD/jobs}/site.sh"

: "${1:?name the case file after the script}"
: "${HHO_MARGIN:=300}" # seconds kept for starting up, and for writing the checkpoint or results
: "${HHO_MAX_REQUEUES:=20}"
STOPPED=4

limit=()
end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$SLURM_JOB_ID" --format=%e)
if [[ $end =~ ^[0-9]+$ ]]; then
    seconds=$((end - $(date +%s) - HHO_MARGIN))
    limit=(--set "solver.time_limit=$((seconds > 1 ? seconds : 1))")
fi

status=0
solve "$SLURM_NTASKS" "$@" --restart "${limit[@]}" || status=$?

if ((status == STOPPED)); then
    count=$((${SLURM_RESTART_COUNT:-0} + 1))
    if ((count <= HHO_MAX_REQUEUES)); then
        echo "requeue $count of at most $HHO_MAX_REQUEUES"
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "not finished after $HHO_MAX_REQUEUES requeues: submit it again to go on"
    fi
fi
exit "$status"
