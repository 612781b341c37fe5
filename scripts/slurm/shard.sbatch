#!/usr/bin/env bash
#SBATCH --job-name=plaque-shard
#SBATCH --output=plaque-shard-%A_%a.log
#SBATCH --open-mode=append
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
# One shard of a job array. Near its wall time it stops and goes back into the queue.
set -u
sweep=$1 out=$2

if [[ -e ${out%.h5}.shard-$SLURM_ARRAY_TASK_ID-of-$SLURM_ARRAY_TASK_COUNT.h5 ]]; then
    echo "this shard is done already"
    exit 0
fi

# Slurm signals this shell, which passes the signal on and waits until plaque has saved its tiles.
"${PLAQUE:-plaque}" sweep --shard auto --output="$out" -- "$sweep" &
child=$!
trap 'kill -USR1 "$child"' USR1
wait "$child"
status=$?
if ((status > 128)); then
    wait "$child"
    status=$?
fi

case $status in
    138) scontrol requeue "$SLURM_JOB_ID" ;; # 128 + SIGUSR1
    3) exit 0 ;; # the shard is whole; the merge reports its failed points
    *) exit "$status" ;;
esac
