#!/bin/sh
# A study as a job array: each task computes its own share, and needs only the shared store.
#     sbatch deploy/slurm-array.sbatch study.py                  any options of `dmc run` may follow
#     sbatch --array=3,7 deploy/slurm-array.sbatch study.py      only these shards, again
#SBATCH --job-name=dmc
#SBATCH --array=1-10
#SBATCH --cpus-per-task=4
#SBATCH --mem=8G
#SBATCH --time=01:00:00
# Two minutes before the wall time, dmc is told to store what it has and stop.
#SBATCH --signal=B:TERM@120

# Keep this equal to the end of --array. Slurm's own count is wrong when only some are resubmitted.
SHARDS=${SHARDS:-10}

# Load your modules or activate your environment here, or before you call sbatch.

# With exec, the signal reaches dmc and not this shell.
exec dmc run --shard "$SLURM_ARRAY_TASK_ID/$SHARDS" --workers "$SLURM_CPUS_PER_TASK" "$@"
