#!/bin/bash
# Scheduler, workers and job inside one allocation, for sites that forbid work on the login node:
#   sbatch cluster/slurm.sbatch JOB.yaml [options of submit]
# Each task is one worker. sbatch's own options override the lines below, as in `sbatch -n 64 ...`.
# A requeued job resumes, so do not pass --fresh.
#SBATCH --job-name=fdepth-dask
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=4G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=fdepth-dask-%j.log
set -euo pipefail

# sbatch passes your environment on. If fdepth-dask is not on its PATH, activate it here.

# For more settings, such as `interface`, name a file with `kind: slurm-allocation` in FDEPTH_DASK_CLUSTER.
if [[ -n "${FDEPTH_DASK_CLUSTER:-}" ]]; then
    exec fdepth-dask submit --cluster "$FDEPTH_DASK_CLUSTER" "$@"
fi
exec fdepth-dask submit --cluster <(echo "kind: slurm-allocation") "$@"
