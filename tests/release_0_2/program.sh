#!/usr/bin/env bash
# A script written against release 0.2, which uses every command, flag, file and key that the program gained with it.
#
#     program.sh MADMM
set -Eeuo pipefail
madmm=$1
stored=$(cd "$(dirname "$0")/stored" && pwd)
cd "$(mktemp -d)"
trap 'rm -rf "$PWD"' EXIT
trap 'echo "program.sh:$LINENO: failed: $BASH_COMMAND" >&2' ERR

# Later releases may add keys, and columns at the end.
keys() { for key in "${@:2}"; do grep -q "\"$key\":" "$1" || { echo "$1 lacks $key" >&2 && false; }; done; }
header() { [[ $(head -n 1 "$1"), == "$2",* ]]; }
diagonal() { printf '%%%%MatrixMarket matrix coordinate real symmetric\n64 64 %s\n' "$2" && seq 64 | sed "s/.*/& & $1/"; }

{ diagonal 2 128 && seq 63 | awk '{ print $1 + 1, $1, -1 }' && echo 64 1 -1; } >ring.mtx
diagonal 1 64 >identity.mtx
diagonal '&' 64 >x.mtx
{ echo mass && seq 64 | sed 's/.*/1/'; } >mass.csv
seq 64 | sed 's/.*/&.5,0.25/' >places.csv

"$madmm" modes ring.mtx -k 4 --mu 0.02 --mass mass.csv --coordinates places.csv --start "$stored/modes.npz" --format npz \
  --no-mpi -q -o modes
keys modes/summary.json inferred diagnostics stationarity eigenvalue_sum energy_excess leakage gap mass coordinates start \
  header columns
header modes/modes_table.csv mode
MADMM_NO_MPI=1 "$madmm" modes ring.mtx -k 3 --overlap identity.mtx --energy-error 0.01 --format mtx -q -o priced
keys priced/summary.json overlap energy_error
"$madmm" info ring.mtx --mass mass.csv --coordinates places.csv --json | grep -q '"inferred":'

"$madmm" localise priced/modes.mtx --overlap identity.mtx --starts 2 --format npy -q -o sparsest
keys sparsest/summary.json l1_norms
header sparsest/modes_table.csv mode,l1_norm,peak_row
"$madmm" localise sparsest/modes.npy --positions x.mtx --second-moment identity.mtx -q -o boys
keys boys/summary.json spreads positions second_moment
"$madmm" localise boys/modes.csv --coordinates places.csv -q -o grid
header grid/modes_table.csv mode,variance,peak_row,centre_x,centre_y

# The corners of a 3 by 4 rectangle.
printf '%s\n' note,from,to,metres x,p,q,3 x,q,r,4 x,p,r,5 x,p,s,4 x,q,s,5 x,r,s,3 x,s,q,-1 >pairs.csv
printf '%s\n' label,x1,x2 p,0,0 q,3,0 r,3,4 >anchors.csv
"$madmm" embed pairs.csv --header yes --columns from,to,4 --missing -1 --loss relative --anchors anchors.csv -q -o embed
keys embed/summary.json loss loss_only missing anchors start methods stress stress_kept rms_error median_relative_error
header embed/point_errors.csv label,pairs,rejected,median_error
LC_ALL=C awk -F, '$1 == "s" && $2 * $2 + ($3 - 4) ^ 2 > 1e-6 { exit 1 }' embed/points.csv
printf '%s\n' a,b,lower,upper p,q,3,3 q,r,4,4 p,r,4.9, p,s,,4.1 q,s,5,5 r,s,3,3 >bounds.csv
"$madmm" embed bounds.csv --start embed/points.csv --loss plain --loss-only -q -o bounded

cp "$stored/torus.off" a.off
cp "$stored/torus.off" b.off
{
  echo shape,landmark,x,y,z
  for shape in a b; do awk -v shape=$shape 'NF == 3 && NR > 2 && NR % 4 == 0 { print shape ",at" NR "," $1 "," $2 "," $3 }' a.off; done
} >landmarks.csv
"$madmm" match a.off b.off --landmarks landmarks.csv -k 10 --refine 20 --remesh a -q -o match
keys match/summary.json remesh mirrored_shapes
header match/shapes.csv shape,residual,landmarks,rejected,suspect,reversed,mirrored
header match/outliers.csv shape_a,vertex_a,shape_b,vertex_b,residual,landmark,misplaced_on
for name in remeshed/b.ply mean_shape.ply scores.csv components.csv components.npy; do test -s "match/$name"; done
{ echo part && seq 84 | sed 's/.*/7/'; } >parts.csv
for result in match "$stored/match"; do
  "$madmm" transfer "$result" a b parts.csv --as labels -q -o carried.csv
  cmp parts.csv carried.csv
done
"$madmm" map "$stored/match" a b | cmp - "$stored/match/maps/a_to_b.txt"
