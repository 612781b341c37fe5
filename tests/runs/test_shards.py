"""Sharding and merging."""

import os
import shutil
import subprocess
from glob import glob
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SMALL, datasets, files, flip_byte, grid, info, plaque, sweep, write

MAP = grid(200, 333)
TABLE = '[points]\nfile = "t.csv"\n[dynamics]\ntimes = [1, 2]\n[output]\ndistribution = true'


def shards(text, count, *args, name="s"):
    for index in range(count):
        sweep(text, "--shard", f"{index}/{count}", *args, name=name)
    return [f"{name}.shard-{index}-of-{count}.h5" for index in range(count)]


@pytest.mark.parametrize(
    ("text", "count"), [(MAP, 1), (MAP, 5), (SMALL, 4), (TABLE, 3)], ids=range(4)
)
def test_merged_shards_equal_a_single_run(text, count):
    rows = np.random.default_rng(1).uniform([0, 0, 1], [5, 5, 40], (50, 3))
    np.savetxt("t.csv", rows, "%g,%g,%d", header="sigma_L,sigma_H,J")
    sweep(text, name="single")
    parts = shards(text, count)
    os.remove("t.csv")
    assert sum(info(part)["points_done"] for part in parts) == info("single.h5")["points"]
    plaque("merge", *reversed(parts), "-o", "s.h5")
    assert datasets("s.h5") == datasets("single.h5")
    assert all(map(os.path.exists, parts))


def test_a_shard_takes_its_share_of_the_space_and_is_no_result():
    sweep(MAP, name="single")
    part = shards(MAP, 4)[0]
    assert os.path.getsize(part) == pytest.approx(os.path.getsize("single.h5") / 4, rel=0.15)
    assert "shard 0/4, complete" in plaque("info", part).stdout
    assert "plaque merge" in plaque("export", part, code=2).stderr


def test_a_merge_names_every_fault_and_writes_nothing():
    parts = shards(MAP, 6)
    shutil.copy(parts[0], "twin.h5")
    os.remove(parts[1])
    os.truncate(parts[2], os.path.getsize(parts[2]) - 8)
    flip_byte(parts[3], os.path.getsize(parts[3]) // 2)
    flip_byte(parts[4], 500)
    sweep(MAP, "--shard", "5/6", "--set", "kappa=20", "--overwrite")
    before = files()
    message = plaque("merge", *sorted(glob("*.h5")), "-o", "s.h5", code=2).stderr
    for phrase in [
        "twin.h5: it repeats",
        "shard 1 of 6 is missing",
        f"{parts[2]}: it is truncated",
        f"{parts[3]}: it is damaged",
        f"{parts[4]}: it is damaged",
        f"{parts[5]}: it is from another sweep",
        "kappa is 20",
    ]:
        assert phrase in message
    assert files() == before


def test_damage_that_shows_only_in_copying_leaves_nothing_behind():
    parts = shards(MAP, 3)
    for part in parts[1:]:
        flip_byte(part, os.path.getsize(part) // 2)
    before = files()
    assert plaque("merge", *parts, "-o", "s.h5", code=2).stderr.count("it is damaged") == 2
    assert files() == before


def test_a_rerun_keeps_a_sound_shard_and_redoes_a_damaged_one():
    sweep(MAP, name="single")
    parts = shards(MAP, 5)
    untouched = os.stat(parts[0]).st_mtime_ns
    flip_byte(parts[1], os.path.getsize(parts[1]) // 2)
    flip_byte(parts[2], 500)
    os.truncate(parts[3], os.path.getsize(parts[3]) - 8)
    os.truncate(parts[4], 1000)
    assert "Run its shard again" in plaque("merge", *parts, "-o", "s.h5", code=2).stderr
    assert "done already" in sweep(MAP, "--shard", "0/5").stderr
    assert "1 damaged tile" in sweep(MAP, "--shard", "1/5").stderr
    shards(MAP, 5)
    assert os.stat(parts[0]).st_mtime_ns == untouched
    refusal = plaque("merge", *parts, "-o", parts[0], "--overwrite", code=2).stderr
    assert "among the shards" in refusal
    plaque("merge", *parts, "-o", "s.h5")
    assert datasets("s.h5") == datasets("single.h5")


def test_a_rerun_refuses_what_is_not_its_shard():
    (part,) = shards(SMALL, 1)
    for cut in (0, 8):
        os.truncate(part, os.path.getsize(part) - cut)
        for flags in ([], ["--dry-run"]):
            message = sweep(SMALL, "--shard", "0/1", "--set", "gamma=0.1", *flags, code=2).stderr
            assert "parameters.gamma is 0.25 there and 0.1 here" in message
    write("precious", part)
    sweep(SMALL, "--shard", "0/1", code=2)
    assert Path(part).read_text() == "precious"


def test_failed_points_end_no_other_rank_and_are_left_to_the_merge():
    failing = SMALL + "[parameters]\nk_H = 1e-300\ndelta_H = 1e-300"
    sweep(failing, "--shard", "0/1", name="alone", code=3)
    sweep(failing, "--shard", "0/1", name="alone")
    ranks = {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "1"}
    assert "warning: the solver failed" in sweep(failing, "--shard", "auto", env=ranks).stderr
    plaque("merge", "s.shard-0-of-1.h5", "-o", "s.h5", code=3)


def test_one_task_of_an_array_is_one_shard():
    task = {f"SLURM_ARRAY_TASK_{name}": "3" for name in ["ID", "MIN", "MAX"]}
    task |= {"SLURM_ARRAY_TASK_COUNT": "1"}
    inherited = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "2"}
    assert "shard 3/4," in sweep(SMALL, "--shard", "auto/4", env=task | inherited).stderr
    assert "--shard auto/4" in sweep(SMALL, "--shard", "auto", env=task, code=2).stderr
    assert "no shard 3/2" in sweep(SMALL, "--shard", "auto/2", env=task, code=2).stderr
    assert "2 ranks" in sweep(SMALL, "--shard", "auto/4", env=inherited, code=2).stderr
    assert files() == ["s.shard-3-of-4.h5", "s.toml"]


@pytest.mark.parametrize(
    ("task", "rank", "ranks", "shard"), [(0, 3, 4, 3), (5, 0, 4, 0), (1, 1, 2, 3)]
)
def test_ranks_within_a_task_get_their_own_shards(task, rank, ranks, shard):
    names = ["SLURM_ARRAY_TASK_ID", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"]
    given = dict(zip(names, map(str, (task, rank, ranks)), strict=True))
    assert f"shard {shard}/4," in sweep(SMALL, "--shard", "auto/4", env=given).stderr
    if rank > 0:
        assert f"times {ranks}" in sweep(SMALL, "--shard", "auto/5", env=given, code=2).stderr


def test_standard_input_is_refused_where_it_reaches_one_shard_at_most():
    piped, table = '[points]\nfile = "-"', "sigma_L,sigma_H\n1,2\n"
    ranks = {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2"}
    assert (
        "save it as a file" in sweep(piped, "--shard=auto", env=ranks, input=table, code=2).stderr
    )
    command = [ROOT / "scripts/slurm/submit", "s.toml", "s.h5", "2"]
    done = subprocess.run(command, input=table, capture_output=True, text=True, check=False)
    assert done.returncode == 2 and "save it as a file" in done.stderr
    sweep(piped, "--shard=0/2", input=table)


@pytest.mark.parametrize(
    ("given", "array"),
    [(["8%4"], "0-7%4"), (["8", "--array=%4"], "0-7%4"), (["8", "-a", "3,5%1"], "3,5%1")],
)
def test_submit_gives_the_array_to_the_shards_alone(given, array):
    os.chmod(write('#!/bin/sh\necho "$@" >>calls\necho 7', "sbatch"), 0o755)
    command = [ROOT / "scripts/slurm/submit", write(SMALL), "s.h5", *given, "--time=5"]
    subprocess.run(command, env={**os.environ, "PATH": f".:{os.environ['PATH']}"}, check=True)
    tasks, merge = (line.split() for line in Path("calls").read_text().splitlines())
    assert tasks[:3] == ["--parsable", "--time=5", f"--array={array}"] and tasks[-1] == "8"
    assert merge[:3] == ["--parsable", "--time=5", "--dependency=afterok:7"]


def test_auto_says_what_it_used():
    ranks = {"OMPI_COMM_WORLD_RANK": "2", "OMPI_COMM_WORLD_SIZE": "3"}
    assert "shard 2/3, from mpirun" in sweep(SMALL, "--shard", "auto", env=ranks).stderr
    assert files() == ["s.shard-2-of-3.h5", "s.toml"]
    for bad in ["3/3", "1/0", "1"]:
        assert "--shard" in sweep(SMALL, "--shard", bad, code=2).stderr
