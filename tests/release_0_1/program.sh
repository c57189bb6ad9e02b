#!/usr/bin/env bash
# A script written against release 0.1, which uses every command, flag, file and key of the program.
#
#     program.sh MADMM
set -euo pipefail
program=$1
stored=$(cd "$(dirname "$0")/stored" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "program.sh:$LINENO: failed: $BASH_COMMAND" >&2' ERR
set -E
cd "$work"

madmm() { "$program" "$@"; }
exits() {
  local status=0
  madmm "${@:2}" || status=$?
  ((status == $1))
}
has_keys() { for key in "${@:2}"; do grep -q "\"$key\":" "$1" || { echo "$1 lacks $key" >&2 && false; }; done; }
has_files() { for name in "${@:2}"; do test -s "$1/$name"; done; }
# Later releases may add columns at the end.
has_header() { [[ $(head -n 1 "$1"), == "$2",* ]]; }
is_result() {
  has_files "$1" summary.json history.csv
  has_header "$1/history.csv" iteration,seconds,objective,primal_residual,dual_residual,rho
  has_keys "$1/summary.json" format_version program version command inputs converged stop_reason objective iterations \
    resumed_from_iteration primal_residual dual_residual seconds read solve write total ranks threads settings tolerance \
    max_iterations time_limit rho preset seed decimal k repairs warnings files "${@:2}"
}
common=(--threads 1 --tol 1e-3 --max-iterations 5000 --time-limit 100 --preset tuned --seed 1 --decimal point --quiet)

madmm --version | grep -q '[0-9]\.[0-9]'
madmm --help >/dev/null
exits 2 modes
madmm generate poses --poses 2 --vertices 500 --landmarks 25 --wrong 0.2
has_files poses pose0.off pose0.vts pose1.off landmarks.csv distances.csv

madmm info poses/pose0.off --json --as mesh --keep-fragments --neighbours 10 --decimal point >info.json
has_keys info.json kind vertices faces triangles components boundary_edges unknowns repairs warnings
madmm info poses/distances.csv --json --as list >info.json
has_keys info.json kind rows columns pairs

madmm modes poses/pose0.off -k 3 --support 0.3 --starts 2 --as mesh --keep-fragments --format csv -o modes "${common[@]}"
is_result modes mu support starts format as keep_fragments neighbours domain energies supports
has_files modes modes.ply modes.vtk report.html
has_header modes/modes.csv mode_1,mode_2,mode_3
printf '%s\n' {0..4},{0..3} >grid.csv
madmm modes grid.csv --as points --neighbours 4 -k 2 --mu 0 --format npy --no-report -q --output cloud
has_files cloud modes.npy
test ! -e cloud/report.html
for node in {0..19}; do echo "n$node n$(((node + 1) % 20))"; done >ring.txt
exits 3 modes ring.txt --as graph -k 2 --mu 0.1 --preset paper --rho 2 --max-iterations 2 -q -o graph
grep -q '"stop_reason": "iteration_limit"' graph/summary.json
has_files graph nodes.csv

# The stored checkpoint holds five iterations of this run.
cp "$stored/program.checkpoint" state
madmm modes ring.txt --as graph -k 2 --mu 0.1 --checkpoint state --checkpoint-every 0.5 --resume -q -o resumed
grep -q '"resumed_from_iteration": 5,' resumed/summary.json

madmm match poses/*.off --landmarks poses/landmarks.csv -k 6 --refine 10 --mu 10 --descriptors none --maps all \
  --truth vts -o match "${common[@]}"
is_result match refine mu descriptors maps landmarks one_based functions truth shapes links outliers suspect_shapes \
  accuracy curve_step by_diameter by_root_of_area mean_error within curve wrong wrong_rejected right right_rejected
has_files match maps/pose1_to_pose0.txt meshes/pose0.ply rotations/pose0.csv coordinates/pose0.joint report.html
has_header match/outliers.csv shape_a,vertex_a,shape_b,vertex_b,residual
has_header match/links.csv shape_a,shape_b,residual,landmarks,rejected
has_header match/shapes.csv shape,residual,landmarks,rejected,suspect
has_header match/accuracy.csv radius,share_by_diameter,share_by_root_of_area
madmm map match pose0 pose1 --threads 1 | cmp - match/maps/pose0_to_pose1.txt
madmm map "$stored/match" pose0 pose1 | cmp - "$stored/match/maps/pose0_to_pose1.txt"

mkdir twins functions from_one
vertices=$(wc -l <match/maps/pose0_to_pose1.txt)
for name in a b; do
  cp poses/pose0.off "twins/$name.off"
  seq "$vertices" | sed 's/.*/&,1/' >"functions/$name.csv"
done
{ echo a,b && seq 1 20 "$vertices" | sed 's/.*/&,&/'; } >columns.csv
madmm match twins --landmarks columns.csv --one-based --functions functions -k 6 --refine 0 --maps linked --truth order -q -o same
seq "$vertices" >from_one/a_to_b.txt
madmm evaluate twins --maps from_one --one-based --truth order --threads 1 --json | grep -q '"mean_error": 0.0,'

# The corners of a 3 by 4 rectangle, and then their squares.
printf '%s\n' ,p,q,r,s p,0,3,5,4 q,3,0,4,5 r,5,4,0,3 s,4,5,3,0 >corners.csv
sed 's/5/25/;s/4/16/;s/3/9/' corners.csv >squares.csv
madmm embed squares.csv -k 2 --squared --weights corners.csv --as table -o embed "${common[@]}"
is_result embed squared weights as points pairs outliers loose_points
has_header embed/points.csv label,x1,x2
has_header embed/outliers.csv a,b,given,fitted
LC_ALL=C awk -F, 'NR > 1 && ($2 * $2 - 4) ^ 2 + ($3 * $3 - 2.25) ^ 2 > 1e-8 { exit 1 }' embed/points.csv
