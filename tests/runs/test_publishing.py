"""No file is called complete that was copied, cut short or damaged on its way."""

import os
import shutil
import subprocess
from pathlib import Path

import h5py
import pytest
from brakes import COURSES, shim
from helpers import PLAQUE, datasets, files, flip_byte, grid, held_sweep, info, plaque, sweep

from runs.test_shards_in_place import MAP, publish, shard

PARTIAL = "s.h5.partial"


def torn_copy(name):
    """As `cp` makes it while the last shard runs: the old data, and then the new ledger."""
    shard(MAP, "0/2")
    old = Path(PARTIAL).read_bytes()
    shard(MAP, "1/2")
    Path(name).write_bytes(old[: len(old) // 2] + Path(PARTIAL).read_bytes()[len(old) // 2 :])


@pytest.mark.parametrize("restore", [os.replace, shutil.copyfile, shutil.copy2])
def test_a_copy_made_during_a_run_is_not_published_until_it_is_mended(restore):
    sweep(MAP, name="single")
    torn_copy("copy.h5.partial")
    restore("copy.h5.partial", PARTIAL)
    assert not info(PARTIAL)["complete"] and "damaged" in plaque("info", PARTIAL).stdout
    assert "checksum" in plaque("export", PARTIAL, code=2).stderr
    # A shard vouches only for its own tiles.
    assert "done already" in shard(MAP, "0/2")
    assert "shard 1 of 2 has a tile that fails" in publish(code=2)
    assert "damaged tile" in shard(MAP, "1/2")
    publish()
    assert datasets("s.h5") == datasets("single.h5")


def test_a_copy_with_the_times_of_the_original_is_checked_too():
    torn_copy("copy.h5.partial")
    shutil.copystat(PARTIAL, "copy.h5.partial")
    assert "checksum" in plaque("merge", "--in-place", "-o", "copy.h5", code=2).stderr


def test_only_the_original_is_published_unread():
    counting = shim("""#include <stdio.h>\n#include <sys/syscall.h>\n#include <unistd.h>
        ssize_t pread64(int file, void *bytes, size_t count, off64_t at) {
            dprintf(1, "%zu\\n", count);
            return syscall(SYS_pread64, file, bytes, count, at);
        }""")
    for index in (1, 0, 1):
        shard(MAP, f"{index}/2")
    size = os.path.getsize(PARTIAL)
    shutil.copy2(PARTIAL, "copy.h5.partial")
    original, copy = (
        plaque("merge", "--in-place", "-o", name, env=counting) for name in ("s.h5", "copy.h5")
    )
    assert sum(map(int, original.stdout.split())) < size / 20
    assert sum(map(int, copy.stdout.split())) > size * 0.9
    assert "checked every tile" in copy.stderr and "checked" not in original.stderr
    assert datasets("s.h5") == datasets("copy.h5")


@pytest.mark.parametrize("place", ["header", "coordinates"])
def test_a_damaged_layout_is_never_published(place):
    shard(MAP, "0/1")
    times = os.stat(PARTIAL)
    with h5py.File(PARTIAL) as file:
        offset = file["sigma_L"].id.get_offset() + 20 if place == "coordinates" else 3
    flip_byte(PARTIAL, offset)
    os.utime(PARTIAL, ns=(times.st_atime_ns, times.st_mtime_ns))
    for flags in (["--verify"], []):
        assert "fails its checksum" in publish(*flags, code=2)
    assert "s.h5" not in files()


@pytest.mark.parametrize("flags", [[], ["--shard=0/1", "--in-place"]], ids=["alone", "in place"])
@pytest.mark.parametrize("harm", ["truncated", "removed"])
def test_a_run_notices_what_happened_to_its_file(harm, flags):
    with held_sweep(COURSES, *flags) as run:
        if harm == "removed":
            os.remove(PARTIAL)
        else:
            os.truncate(PARTIAL, 100_000)
    assert run.returncode == 1 and harm in run.said and "wrote" not in run.said
    assert "s.h5" not in files()


def test_only_a_wreck_is_to_be_deleted():
    with held_sweep(COURSES) as run:
        live = sweep(COURSES, "--set=gamma=0.3", code=2).stderr
        run.kill()
    sound = sweep(COURSES, "--set=gamma=0.3", code=2).stderr
    assert "Another run is writing" in live and "gamma is 0.25 there" in live
    assert "Another run" not in sound and "elete" not in live + sound
    os.truncate(PARTIAL, 5000)
    assert "Delete it" in sweep(COURSES, code=2).stderr


def test_of_merges_at_once_one_publishes_and_none_blames_the_file():
    shard(grid(40, 50), "0/1")
    shutil.copy(PARTIAL, "kept")
    for _ in range(25):
        shutil.copy("kept", PARTIAL)
        command = [PLAQUE, "merge", "--in-place", "--verify", "-o", "s.h5"]
        merges = [subprocess.Popen(command, stderr=subprocess.PIPE, text=True) for _ in range(3)]
        said = [merge.communicate()[1] for merge in merges]
        assert sum("wrote s.h5" in each for each in said) == 1, said
        assert sum("published already" in each for each in said) == 2, said
        assert info("s.h5")["complete"]
        os.remove("s.h5")


@pytest.mark.parametrize("seconds", [-2, 0, 1])
def test_a_backup_in_whole_seconds_is_never_taken_for_the_closed_file(seconds):
    """`cp -p` gives the copy the time of the write before it began, and puts that back."""
    shard(MAP, "0/1")
    written = int(os.stat(PARTIAL).st_ctime) + seconds
    os.utime(PARTIAL, (written, written))
    assert "checked every tile" in publish()
