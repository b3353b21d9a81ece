#!/usr/bin/env bash
# Tries the recipe with two shards: with-slurm.sh test.sh ARGUMENTS-OF-CHECK...
#
# It needs symeval and jq on the PATH. Under a time limit a check may be decided in one run and unknown in
# another, so it compares the checks that both runs decide.
set -euo pipefail

shard=$(dirname "$(realpath "$0")")/shard.sh
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
submit() { sbatch --wait --quiet --output="$work/%a.log" --array="$1" "$shard" 2 "$work" --no-cache "${@:2}"; }
allow_faults() { "$@" || [[ $? == [13] ]]; }

submit 1-2 "$@"
allow_faults symeval merge "$work"/[12].json --format json --output "$work/first"

rm "$work/2.json"
if symeval merge "$work"/[12].json 2>"$work/complaint"; then exit 1; fi
grep 'shard 2/2 is missing' "$work/complaint"
submit 2 "$@"
allow_faults symeval merge "$work"/[12].json --format json --output "$work/second"

allow_faults symeval check --no-cache --jobs 2 --format json --output "$work/whole" "$@"
for merged in first second; do
    jq --slurp --exit-status --compact-output '
        map(.checks | map({key: "\(.file):\(.line):\(.column):\(.kind)", value: .verdict}) | from_entries)
        | . as [$merged, $whole] | add | keys
        | map([$merged[.], $whole[.]] | map(. // "unknown") | map(select(. != "unknown")))
        | {same: map(select(length == 2 and .[0] == .[1])) | length,
           different: map(select(length == 2 and .[0] != .[1])) | length,
           decided_once: map(select(length == 1)) | length}
        | ., .same > 0 and .different == 0' "$work/$merged" "$work/whole"
done
