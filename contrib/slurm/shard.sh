#!/usr/bin/env bash
# One task of a job array: sbatch --array=1-N shard.sh N FOLDER ARGUMENTS-OF-CHECK...
#SBATCH --job-name=symeval
set -euo pipefail

count=${1:?the number of shards} folder=${2:?a folder for the results}
shift 2

status=0
symeval check --shard "$SLURM_ARRAY_TASK_ID/$count" --jobs "${SLURM_CPUS_PER_TASK:-1}" \
    --format json --output "$folder/$SLURM_ARRAY_TASK_ID.json" "$@" || status=$?

# A fault or an unknown check is a result, not a failed job. The merge gives the verdict.
case $status in
0 | 1 | 3) exit 0 ;;
*) exit "$status" ;;
esac
