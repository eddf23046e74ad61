#!/bin/sh
# The driver as a small job of its own, so that nothing stays running on the login node.
# It submits the workers' jobs, which the centre must allow from a compute node.
#     sbatch deploy/slurm-driver.sbatch study.py --jobs deploy/slurm.toml
#SBATCH --job-name=dmc-driver
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=24:00:00
# Two minutes before the wall time, dmc is told to cancel the workers' jobs and stop.
#SBATCH --signal=B:TERM@120

# Load your modules or activate your environment here, or before you call sbatch.

# With exec, the signal reaches dmc and not this shell.
exec dmc run "$@"
