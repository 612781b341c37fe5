"""What a released version wrote still opens, merges and resumes."""

import shutil

import pytest
import xarray as xr
from helpers import ROOT, datasets, info, load, plaque


@pytest.fixture(autouse=True)
def released(in_scratch_folder):
    shutil.copytree(ROOT / "tests/fixtures/0.1.0", ".", dirs_exist_ok=True)


def assert_agrees(path, released="map.h5"):
    found = load(path).drop_vars("label", errors="ignore")
    xr.testing.assert_allclose(found, load(released), rtol=1e-9, atol=1e-13)
    if released == "map.h5":
        in_time = [load(name, group="dynamics") for name in (path, released)]
        xr.testing.assert_allclose(*in_time, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("stem", ["map", "table"])
def test_results_open_and_their_sweep_files_still_run(stem):
    assert info(f"{stem}.h5")["complete"]
    assert "m_j" in plaque("export", f"{stem}.h5", "--field", "m_j").stdout
    plaque("plot", f"{stem}.h5", "--format", "svg")
    plaque("sweep", f"{stem}.toml", "-o", "again.h5")
    assert_agrees("again.h5", f"{stem}.h5")
    # The table has labels, which are new.
    assert info("again.h5")["format_version"] == {"map": 1, "table": 2}[stem]
    for key in ("sweep", "variables"):
        assert info("again.h5")[key] == info(f"{stem}.h5")[key]


def test_shards_count_as_done_and_merge():
    assert "done already" in plaque("sweep", "map.toml", "--shard", "0/2").stderr
    plaque("merge", "map.shard-0-of-2.h5", "map.shard-1-of-2.h5", "-o", "s.h5")
    assert datasets("s.h5") == datasets("map.h5")
    assert info("s.h5")["plaque_version"] == "0.1.0"


def test_partial_files_resume_and_name_both_releases():
    both = "0.1.0, " + plaque("--version").stdout.split()[1]
    assert "had finished 50 points" in plaque("sweep", "map.toml", "-o", "half.h5").stderr
    done = plaque("sweep", "map.toml", "-o", "half.h5", "--shard", "1/2")
    assert "had finished 23 points" in done.stderr
    plaque("merge", "map.shard-0-of-2.h5", "half.shard-1-of-2.h5", "-o", "s.h5")
    for path in ("half.h5", "s.h5"):
        assert_agrees(path)
        assert info(path)["plaque_version"] == both


@pytest.mark.parametrize("stem", ["bistable", "contours", "dynamics", "j-scaling"])
def test_the_shipped_sweep_files_still_run(stem):
    plaque("sweep", f"sweeps/{stem}.toml")
    report = info(f"{stem}.h5")
    assert report["format_version"] == 1 and report["counts"]["ok"] == report["points"]
