#!/usr/bin/env bash
#SBATCH --job-name=plaque-merge
#SBATCH --output=plaque-merge-%j.log
#SBATCH --time=01:00:00
# Joins the shards: merge.sbatch OUT.h5 SHARDS [--in-place [--verify]]
# If it runs out of time, submit again: a merge resumes too.
set -eu
out=$1 shards=$2
shift 2

if (($#)); then
    exec "${PLAQUE:-plaque}" merge "$@" --output="$out"
fi
exec "${PLAQUE:-plaque}" merge --output="$out" -- "${out%.h5}".shard-*-of-"$shards".h5
