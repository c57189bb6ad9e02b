#!/usr/bin/env bash
# Measures the scaling under Slurm, with a job for each number of nodes that holds only those, and a last one that
# draws the results in scaling-results. From the project's folder, with the packages of bench/requirements.txt:
#
#   bench/scaling/submit.sh CORES_PER_NODE MOST_NODES [ARG...]
#
# Further arguments go to scaling.py, and the variables SBATCH_PARTITION, SBATCH_ACCOUNT and so on to Slurm.
# The baseline is one full node, so no job waits for a serial run.
set -euo pipefail

per_node=${1:?give the cores of a node}
most_nodes=${2:?give the largest number of nodes}
scaling=(env PYTHONPATH=bench/peers python3 bench/scaling/scaling.py --results scaling-results --scratch "$PWD"
  --launcher 'srun --ntasks {ranks} --cpus-per-task {threads}' --strong-cores $((per_node * most_nodes)) "${@:3}")

submit() {
  sbatch --parsable --job-name madmm-scaling --time 01:00:00 "${@:2}" --wrap "${scaling[*]@Q} $1"
}

jobs=
for ((nodes = most_nodes; nodes >= 1; nodes /= 2)); do
  cores=$((nodes * per_node))
  layouts=${cores}x1
  ((per_node % 4)) || layouts+=" $((cores / 4))x4"
  jobs+=:$(submit "--no-report --layouts $layouts" --nodes "$nodes" --exclusive)
done
submit --layouts --ntasks 1 --dependency "afterany$jobs"
