#!/usr/bin/env bash
# Strong and weak scaling of madmm match on a cluster. From the project's folder, after building:
#
#   sbatch --nodes 4 bench/scaling/scaling.sbatch
#
# Further arguments go to scaling.py. The tables are written to scaling-JOBID.md.
#
#SBATCH --job-name=madmm-scaling
#SBATCH --nodes=2
#SBATCH --exclusive
#SBATCH --time=02:00:00
set -euo pipefail

cores=$((SLURM_JOB_NUM_NODES * SLURM_CPUS_ON_NODE))
layouts=()
for ((ranks = 1; ranks < cores; ranks *= 4)); do layouts+=("${ranks}x1"); done
layouts+=("${cores}x1")
((SLURM_CPUS_ON_NODE < 4)) || layouts+=("$((SLURM_JOB_NUM_NODES * (SLURM_CPUS_ON_NODE / 4)))x4")

python3 bench/scaling/scaling.py --layouts "${layouts[@]}" --shapes 10 --scratch "$PWD" \
  --launcher 'srun --ntasks {ranks} --cpus-per-task {threads}' "$@" | tee "scaling-$SLURM_JOB_ID.md"
