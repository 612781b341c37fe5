"""Sharding and merging."""

import os
import shutil
from glob import glob

import numpy as np
import pytest
from helpers import SMALL, datasets, files, flip_byte, grid, info, plaque, sweep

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


def test_a_damaged_shard_is_repaired_as_the_message_says():
    parts = shards(MAP, 2)
    flip_byte(parts[1], os.path.getsize(parts[1]) // 2)
    assert "Add .partial" in plaque("merge", *parts, "-o", "s.h5", code=2).stderr
    os.rename(parts[1], parts[1] + ".partial")
    assert "1 damaged tile" in sweep(MAP, "--shard", "1/2").stderr
    assert (
        "among the shards" in plaque("merge", *parts, "-o", parts[0], "--overwrite", code=2).stderr
    )
    plaque("merge", *parts, "-o", "s.h5")


def test_auto_says_what_it_used():
    ranks = {"OMPI_COMM_WORLD_RANK": "2", "OMPI_COMM_WORLD_SIZE": "3"}
    assert "shard 2/3, from mpirun" in sweep(SMALL, "--shard", "auto", env=ranks).stderr
    assert files() == ["s.shard-2-of-3.h5", "s.toml"]
    for bad in ["3/3", "1/0", "1"]:
        assert "--shard" in sweep(SMALL, "--shard", bad, code=2).stderr
