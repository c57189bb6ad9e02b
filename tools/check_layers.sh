#!/usr/bin/env bash
# Fails if an include points against the layers of docs/architecture.md. A folder that is not listed may include nothing.
set -euo pipefail
cd "$(dirname "$0")/.."

numerics="base kernels linalg"
parts="$numerics manifolds prox maps"
# No private header of a solver, a job or a reader. The readers are in the folders below io/.
program="$numerics graph geometry io"
declare -A may_include=(
  [core/src/base]="base"
  [core/src/checkpoint]="base checkpoint"
  [core/src/kernels]="base kernels"
  [core/src/linalg]="$numerics"
  [core/src/graph]="$numerics graph"
  [core/src/manifolds]="$numerics manifolds"
  [core/src/prox]="$numerics prox"
  [core/src/maps]="$numerics maps"
  [core/src/hermitian]="$numerics prox hermitian"
  [core/src/geometry]="$numerics graph geometry"
  [core/src/solvers]="$parts checkpoint solvers"
  [core/src/problems]="$parts hermitian checkpoint solvers graph geometry problems"
  [core/src/c_api]="base c_api"
  [core/src/io]="base kernels geometry io io/text io/meshes io/matrices io/distances io/landmarks"
  [parallel/src]="base c_api mpi.h"
  [parallel/include]="mpi.h"
  [apps/figure]="$numerics graph geometry figure"
  [apps/madmm]="$program hermitian output results report shell match figure"
  [apps/madmm/launch]="$program output shell mpi.h"
  [apps/madmm/match]="$program output results report shell match figure"
  [apps/madmm/output]="$program checkpoint output"
  [apps/madmm/report]="$program output results report"
  [apps/madmm/results]="$program output results report"
  [apps/madmm/shell]="$program output shell"
  [apps/python]="$program output results"
  [apps/examples]="distributed mpi.h"
)

faults=0
while IFS=: read -r file line text; do
  [[ $file =~ ^(core/src/[^/]+|apps/madmm/[^/]+|[^/]+/[^/]+)/ ]] && layer=${BASH_REMATCH[1]}
  [[ $text =~ [\"\<](io/[^/\"]+/|[^/\"\>]+) ]] && used=${BASH_REMATCH[1]%/}
  [[ " ${may_include[$layer]:-} " == *" $used "* ]] && continue
  echo "$file:$line: $layer may not depend on $used: $text" >&2
  faults=1
done < <(
  grep -rnE '^#\s*include ("[^"]*/|<mpi\.h>)' core parallel apps
  grep -rnE '^#\s*include <(Eigen/|madmm/matrix)' core/src/kernels
)
exit "$faults"
