"""What a released version wrote still opens, merges and resumes."""

import io
import shutil
from pathlib import Path

import pytest
import xarray as xr
from helpers import ROOT, datasets, exact_csv, info, load, plaque


@pytest.fixture(autouse=True)
def released(in_scratch_folder):
    shutil.copytree(ROOT / "tests/fixtures/0.1.0", ".", dirs_exist_ok=True)


def assert_agrees(path, released="map.h5"):
    found = load(path)
    if "label" not in load(released).coords:
        found = found.drop_vars("label", errors="ignore")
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


@pytest.fixture
def second_release(released):
    for path in Path().glob("*.*"):
        path.unlink()
    shutil.copytree(ROOT / "tests/fixtures/0.2.0", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("stem", ["map", "all"])
def test_results_of_format_2_open_and_their_sweep_files_still_run(second_release, stem):
    assert info(f"{stem}.h5")["complete"] and "stable" in plaque("export", f"{stem}.h5").stdout
    plaque("plot", f"{stem}.h5", "--format", "svg")
    plaque("sweep", f"{stem}.toml", "-o", "again.h5")
    assert_agrees("again.h5", f"{stem}.h5")
    for key in ("sweep", "variables", "format_version"):
        assert info("again.h5")[key] == info(f"{stem}.h5")[key]


def test_a_result_with_overflowed_coordinates_opens(second_release):
    assert list(exact_csv(io.StringIO(plaque("export", "huge.h5").stdout)).x)[2] == 5e307


def test_shards_and_partial_files_of_format_2_merge_and_resume(second_release):
    assert "done already" in plaque("sweep", "map.toml", "--shard", "0/2").stderr
    plaque("merge", "map.shard-0-of-2.h5", "map.shard-1-of-2.h5", "-o", "s.h5")
    assert load("s.h5").equals(load("map.h5"))
    assert "had finished 38 points" in plaque("sweep", "map.toml", "-o", "half.h5").stderr
    done = plaque("sweep", "map.toml", "-o", "half.h5", "--shard", "1/2")
    assert "had finished 15 points" in done.stderr
    plaque("merge", "map.shard-0-of-2.h5", "half.shard-1-of-2.h5", "-o", "mixed.h5")
    for path in ("half.h5", "mixed.h5"):
        assert_agrees(path)
        assert info(path)["plaque_version"] == "0.2.0, " + plaque("--version").stdout.split()[1]


@pytest.mark.parametrize(
    "stem", ["bifurcation", "dimensional", "excess", "hysteresis", "load-dependent", "statin"]
)
def test_the_sweep_files_shipped_with_format_2_still_run(second_release, stem):
    plaque("sweep", f"sweeps/{stem}.toml")
    assert info(f"{stem}.h5")["format_version"] == 2


@pytest.fixture
def third_release(released):
    for path in Path().glob("*.*"):
        path.unlink()
    shutil.copytree(ROOT / "tests/fixtures/0.3.0", ".", dirs_exist_ok=True)


def test_files_of_format_3_open_merge_and_resume(third_release):
    plaque("merge", "map.shard-0-of-2.h5", "map.shard-1-of-2.h5", "-o", "joined.h5")
    assert "checked every tile" in plaque("merge", "--in-place", "-o", "shared.h5").stderr
    for index in range(2):
        plaque("sweep", "map.toml", "-o", "half.h5", "--in-place", "--shard", f"{index}/2")
    plaque("merge", "--in-place", "-o", "half.h5")
    plaque("sweep", "map.toml", "-o", "again.h5")
    for path in ("joined.h5", "shared.h5", "half.h5", "again.h5"):
        assert_agrees(path)
        for key in ("sweep", "variables", "format_version", "complete"):
            assert info(path)[key] == info("map.h5")[key]


def test_stopped_runs_of_format_3_resume_and_name_both_releases(third_release):
    assert "had finished 10 points" in plaque("sweep", "map.toml", "-o", "stopped.h5").stderr
    done = plaque("sweep", "map.toml", "-o", "stopped.h5", "--shard", "1/2")
    assert "had finished 6 points" in done.stderr
    plaque("merge", "map.shard-0-of-2.h5", "stopped.shard-1-of-2.h5", "-o", "mixed.h5")
    for path in ("stopped.h5", "mixed.h5"):
        assert_agrees(path)
        assert info(path)["plaque_version"] == "0.3.0, " + plaque("--version").stdout.split()[1]


def test_a_table_of_format_3_opens_and_its_sweep_file_still_runs(third_release):
    assert "P2" in plaque("export", "table.h5", "--field", "dynamics/mode").stdout
    plaque("sweep", "table.toml", "-o", "again.h5")
    assert_agrees("again.h5", "table.h5")
    in_time = [load(name, group="dynamics") for name in ("again.h5", "table.h5")]
    xr.testing.assert_allclose(*in_time, rtol=1e-5)
    for key in ("sweep", "variables", "format_version"):
        assert info("again.h5")[key] == info("table.h5")[key]


@pytest.mark.parametrize(("stem", "version"), [("j-scaling", 3), ("regimen", 3), ("statin", 2)])
def test_the_sweep_files_shipped_with_format_3_still_run(third_release, stem, version):
    plaque("sweep", f"sweeps/{stem}.toml")
    report = info(f"{stem}.h5")
    assert report["format_version"] == version and report["counts"]["ok"] == report["points"]


def test_a_result_whose_formula_is_now_refused_still_opens(third_release):
    found = exact_csv(io.StringIO(plaque("export", "j.h5", "--field", "L").stdout))
    assert found.L.item() == pytest.approx(18.62, abs=0.01)


def test_files_with_the_larger_tiles_of_0_4_resume_and_merge(released):
    shutil.copytree(ROOT / "tests/fixtures/0.4.0", ".", dirs_exist_ok=True)
    assert "resumed" in plaque("sweep", "costly.toml", "-o", "half.h5").stderr
    for shard in ("1/2", "0/2"):
        plaque("sweep", "costly.toml", "-o", "shared.h5", "--in-place", "--shard", shard)
    plaque("merge", "--in-place", "-o", "shared.h5")
    again = plaque("sweep", "costly.toml", "-o", "shared.h5", "--in-place", "--shard=1/2")
    assert "published already" in again.stderr
    plaque("sweep", "costly.toml", "-o", "new.h5", "--shard=1/2")
    plaque("merge", "costly.shard-0-of-2.h5", "new.shard-1-of-2.h5", "-o", "merged.h5")
    plaque("sweep", "costly.toml", "-o", "new.h5")
    for path in ("half.h5", "shared.h5", "merged.h5", "new.h5"):
        assert_agrees(path, "costly.h5")
        assert load(path).tile_points == (1 if path == "new.h5" else 8)


@pytest.mark.parametrize(
    "stem", ["apoptotic-pool", "dimensional", "model", "proliferation", "trial"]
)
def test_the_sweep_files_shipped_with_format_4_still_run(released, stem):
    plaque("sweep", ROOT / f"tests/fixtures/0.4.0/sweeps/{stem}.toml", "-o", "shipped.h5")
    report = info("shipped.h5")
    assert report["format_version"] == 4 and report["counts"]["ok"] == report["points"]
