"""Shards that fill one file, and its publishing."""

import fcntl
import os
from pathlib import Path

import h5py
import pytest
from brakes import COURSES
from helpers import (
    SMALL,
    datasets,
    files,
    flip_byte,
    grid,
    held_sweep,
    plaque,
    sweep,
    write,
)

MAP = grid(200, 333)
TABLE = (
    '[points]\nfile = "t.csv"\n[dynamics]\ntimes = [1, 2]\n[output]\nbins = 5\nprecision = "single"'
)


def shard(text, which, *args, **options):
    return sweep(text, "--shard", which, "--in-place", *args, **options).stderr


def publish(*args, code=0):
    return plaque("merge", "--in-place", "-o", "s.h5", *args, code=code).stderr


@pytest.mark.parametrize(
    ("text", "count"),
    [(MAP, 1), (MAP, 5), (grid(600, 900), 2), (SMALL, 4), (TABLE, 3)],
    ids=range(5),
)
def test_the_result_equals_a_single_run(text, count):
    write("id,sigma_L,sigma_H\n" + "".join(f"p{i},{i / 7},1\n" for i in range(40)), "t.csv")
    outcomes = sweep(text, name="single").stderr.splitlines()[-2]
    for index in reversed(range(count)):
        shard(text, f"{index}/{count}")
    assert outcomes in publish()
    assert files() == ["s.h5", "s.toml", "single.h5", "single.toml", "t.csv"]
    with h5py.File("s.h5") as found, h5py.File("single.h5") as expected:
        assert list(found.get("label", [])) == list(expected.get("label", []))
    numbers = [
        {n: v for n, v in datasets(f).items() if "label" not in n} for f in ("s.h5", "single.h5")
    ]
    assert numbers[0] == numbers[1]
    assert os.path.getsize("s.h5") == os.path.getsize("single.h5")


def test_missing_and_unfinished_shards_are_named():
    assert "run `plaque sweep" in publish(code=2)
    shard(COURSES, "0/3")
    with held_sweep(COURSES, "--shard=1/3", "--in-place") as running:
        message = publish(code=2)
        running.kill()
    assert "shard 1 of 3 is unfinished" in message and "shard 2 of 3 is missing" in message
    assert "shard 0" not in message and files() == ["s.h5.partial", "s.toml"]
    assert "resumed" in shard(COURSES, "1/3")


def test_a_shard_that_still_runs_keeps_the_file():
    shard(SMALL, "0/1")
    with open("s.h5.partial") as held:
        fcntl.flock(held, fcntl.LOCK_SH)
        assert "done already" in shard(SMALL, "0/1")
        assert "still writing" in publish(code=1)
    publish()
    assert "published already" in shard(SMALL, "0/1") and "published already" in publish(code=2)
    assert files() == ["s.h5", "s.toml"]


def test_another_sweep_or_count_or_kind_of_run_is_refused():
    shard(MAP, "0/2")
    before = Path("s.h5.partial").read_bytes()
    assert "gamma is 0.25 there" in shard(MAP, "1/2", "--set=gamma=0.1", "--overwrite", code=2)
    assert "--shard I/2" in shard(MAP, "1/3", code=2)
    assert "--shard I/2" in sweep(MAP, code=2).stderr
    assert Path("s.h5.partial").read_bytes() == before
    os.truncate("s.h5.partial", len(before) - 8)
    assert "truncated" in publish(code=2) and "truncated" in shard(MAP, "1/2", code=2)


def test_an_older_result_stays_until_it_is_to_be_replaced():
    sweep(SMALL)
    before = datasets("s.h5")
    assert "--overwrite" in shard(MAP, "0/1", code=2)
    shard(MAP, "0/1", "--overwrite")
    assert "--overwrite" in publish(code=2) and datasets("s.h5") == before
    publish("--overwrite")
    assert datasets("s.h5") != before


def test_verifying_finds_damage_and_the_shard_mends_it():
    sweep(MAP, name="single")
    for index in range(2):
        shard(MAP, f"{index}/2")
    with h5py.File("s.h5.partial") as file:
        offset = file["L"].id.get_offset()
    flip_byte("s.h5.partial", offset + 5)
    message = publish("--verify", code=2)
    assert message.count("fails its checksum") == 1 and "is unfinished" in publish(code=2)
    assert "1 damaged tile" in shard(MAP, message.split("--shard ")[1][:3])
    publish("--verify")
    assert datasets("s.h5") == datasets("single.h5")
