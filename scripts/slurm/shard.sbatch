#!/usr/bin/env bash
#SBATCH --job-name=plaque-shard
#SBATCH --output=plaque-shard-%A_%a.log
#SBATCH --open-mode=append
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
# One shard of a job array: shard.sbatch SWEEP.toml OUT.h5 SHARDS [--in-place [--trust-file-system]]
# Near its wall time it stops and goes back into the queue.
set -u
sweep=$1 out=$2 shards=${3:-}
plaque=${PLAQUE:-plaque}
shift $(($# < 3 ? $# : 3))
partial=${out%.h5}.shard-$SLURM_ARRAY_TASK_ID-of-${shards:-$SLURM_ARRAY_TASK_COUNT}.h5.partial
(($# == 0)) || partial=$out.partial

saved_points() {
    local saved
    saved=$("$plaque" info --progress -- "$partial" 2>/dev/null |
        sed -n "s|^shard $SLURM_ARRAY_TASK_ID/[0-9]*: \([0-9]*\).*|\1|p")
    echo "${saved:-0}"
}

# These come from the shell that submitted the job, if that ran under srun.
unset SLURM_STEP_NUM_TASKS PMI_RANK PMI_SIZE PMIX_RANK

# Slurm signals this shell, which passes the signal on and waits until plaque has saved its tiles.
before=$(saved_points)
"$plaque" sweep --shard "auto${shards:+/$shards}" "$@" --output="$out" -- "$sweep" &
child=$!
trap 'kill -USR1 "$child"' USR1
wait "$child"
status=$?
if ((status > 128)); then
    wait "$child"
    status=$?
fi

case $status in
    138) # 128 + SIGUSR1
        if (($(saved_points) <= before)); then
            echo "error: this run saved nothing new, and nor would the next; ask for more --time" >&2
            exit 1
        fi
        # The last task's own job id is that of the whole array.
        scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
        ;;
    3) exit 0 ;; # the shard is whole; the merge reports its failed points
    *) exit "$status" ;;
esac
