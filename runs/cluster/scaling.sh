#!/bin/bash
#SBATCH --job-name=ssr-scaling
#SBATCH --exclusive
#SBATCH --time=02:00:00
#
# Solves 2-D Allen-Cahn on 1, 2, 4, ... ranks of the allocation. Submit it from SSR's top folder:
#
#     sbatch --nodes=16 --ntasks-per-node=64 runs/cluster/scaling.sh strong dense [options for the program]
#
# It keeps a report, a -log_view and the output of each run, from which table.py makes a table. It reads these variables:
#
#     RANKS              the rank counts, such as "64 256 1024"; by default the powers of two and the whole job
#     CELLS              the cells a side on one rank; the defaults are below
#     RESULTS            the folder to write; by default one under build/scaling
#     SSR_ROOT, SSR_OUT  the source tree and the OUT of its build; by default the current folder
set -euo pipefail

refuse() {
  echo "scaling.sh: $1" >&2
  exit 1
}

# The cells a side grow as this power of the ranks. A weak study keeps a rank's share of the Hessian: n^4 entries if dense, 5 n^2 if sparse.
case "${1:-} ${2:-}" in
  "strong dense") cells=80 power=0 ;;
  "weak dense") cells=48 power=0.25 ;;
  "strong sparse") cells=1024 power=0 ;;
  "weak sparse") cells=256 power=0.5 ;;
  *) refuse "usage: sbatch runs/cluster/scaling.sh strong|weak dense|sparse [options]" ;;
esac
study=$1 storage=$2
shift 2

[[ ${SLURM_NTASKS:-} && ${SLURM_JOB_NUM_NODES:-} ]] || refuse "submit this with sbatch, and give --ntasks or --ntasks-per-node"
per_node=$(((SLURM_NTASKS + SLURM_JOB_NUM_NODES - 1) / SLURM_JOB_NUM_NODES))
cells=${CELLS:-$cells}
read -ra counts <<<"${RANKS:-}"
if ((${#counts[@]} == 0)); then
  for ((ranks = 1; ranks < SLURM_NTASKS; ranks *= 2)); do counts+=("$ranks"); done
  counts+=("$SLURM_NTASKS")
fi
for number in "$cells" "${counts[@]}"; do
  [[ $number =~ ^[1-9][0-9]{0,8}$ ]] || refuse "CELLS and RANKS take positive whole numbers, not '$number'"
done
for ranks in "${counts[@]}"; do
  ((ranks <= SLURM_NTASKS)) || refuse "RANKS asks for $ranks ranks, but the job has $SLURM_NTASKS"
done

# Slurm runs a copy of this file, so its own path does not lead to the tree.
root=${SSR_ROOT:-$PWD}
program=${SSR_OUT:-$root}/ssr_allen_cahn
options=$root/runs/options/$storage.opts
[[ -x $program && -r $options ]] || refuse "$program or $options is missing: run make, and submit from SSR's top folder or set SSR_ROOT"
results=${RESULTS:-$root/build/scaling/$study-$storage-${SLURM_JOB_ID:-0}}
[[ $results != *:* ]] || refuse "-log_view cannot write to a path with a colon: set RESULTS to another than $results"
mkdir -p -- "$results"

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
status=0
for ranks in "${counts[@]}"; do
  n=$(awk -v cells="$cells" -v ranks="$ranks" -v power="$power" 'BEGIN { printf "%d", cells * ranks ^ power + 0.5 }')
  run=$results/$ranks
  echo "$study $storage: ranks $ranks, cells a side $n"
  rm -f -- "$run.json" "$run.csv"
  srun --ntasks="$ranks" --nodes=$(((ranks + per_node - 1) / per_node)) --cpu-bind=cores --kill-on-bad-exit=1 \
    "$program" -options_file "$options" -n "$n" -ssr_view -ssr_report "$run.json" -log_view ":$run.csv:ascii_csv" "$@" >"$run.out" 2>&1 || {
    echo "scaling.sh: the run ended with status $?: see $run.out" >&2
    status=1
  }
done
echo "For the table: python3 runs/cluster/table.py $results"
exit $status
