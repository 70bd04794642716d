#!/bin/bash
# Scheduler, workers and job inside one allocation, for sites that forbid work on the login node:
#   sbatch --ntasks 8 --mem-per-cpu 4G cluster/slurm.sbatch JOB.yaml [options of submit]
# Each task is one worker. Give the size in any way, also as --nodes, --ntasks-per-node and --mem. It has no
# default below, since Slurm would let that override, or clash with, the other ways.
# A requeued job resumes, so do not pass --fresh.
#SBATCH --job-name=fdepth-dask
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=fdepth-dask-%j.log
set -euo pipefail

if [[ -z "${SLURM_NTASKS:-}" && "${SLURM_JOB_CPUS_PER_NODE:-}" == "${SLURM_CPUS_PER_TASK:-1}" ]]; then
    echo "Note: this allocation has one worker. Give sbatch --ntasks for more." >&2
fi

# sbatch passes your environment on. If fdepth-dask is not on its PATH, activate it here.

# For more settings, such as `interface`, name a file with `kind: slurm-allocation` in FDEPTH_DASK_CLUSTER.
if [[ -n "${FDEPTH_DASK_CLUSTER:-}" ]]; then
    exec fdepth-dask submit --cluster "$FDEPTH_DASK_CLUSTER" "$@"
fi
exec fdepth-dask submit --cluster <(echo "kind: slurm-allocation") "$@"
