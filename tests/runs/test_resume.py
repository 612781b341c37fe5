"""Signals, kills, damage, full disks and file systems without locks."""

import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from brakes import COURSES, shim, slow_steps
from helpers import (
    PLAQUE,
    ROOT,
    SMALL,
    datasets,
    files,
    flip_byte,
    grid,
    held_sweep,
    info,
    plaque,
    start,
    sweep,
    write,
)

PARTIAL = "s.h5.partial"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    plaque("sweep", write(COURSES, folder / "s.toml"), cwd=folder)
    return datasets(folder / "s.h5")


def interrupt(number, *args, text=COURSES):
    """Stops a sweep once it has made a checkpoint."""
    with held_sweep(text, *args) as run:
        run.send_signal(number)
    return run.said, run.returncode


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_stops_a_sweep_and_the_same_command_finishes_it(number, whole):
    write("the old result", "s.h5")
    message, code = interrupt(number, "--overwrite")
    assert code == 128 + number and "run the same command again" in message
    assert Path("s.h5").read_text() == "the old result"
    state = info(PARTIAL)
    assert not state["complete"] and "partial" in plaque("info", PARTIAL).stdout
    assert "unfinished" in plaque("plot", PARTIAL, code=2).stderr
    assert f"had finished {state['points_done']:,} points" in sweep(COURSES, "--overwrite").stderr
    assert datasets("s.h5") == whole and files() == ["s.h5", "s.toml"]


def test_a_signal_stops_one_long_solve_which_shows_progress():
    settings = ["--set", "sigma_L=2.5", "--set", "sigma_H=1", "--set", "J=1e6"]
    settings += ["--times", "25", "--method", "implicit", "-o", "s.h5"]
    process = start("simulate", *settings, env=slow_steps())
    assert "ETA" in process.stderr.readline()
    process.terminate()
    process.communicate(timeout=20)
    assert process.returncode == 128 + signal.SIGTERM


def test_random_kills_leave_the_result_identical():
    subprocess.run([sys.executable, ROOT / "scripts/soak.py", "5"], check=True)


def test_damaged_tiles_are_recomputed_and_another_sweep_is_refused(whole):
    interrupt(signal.SIGKILL)
    before = Path(PARTIAL).read_bytes()
    message = sweep(COURSES, "--set", "gamma=0.3", "--overwrite", code=2).stderr
    assert "parameters.gamma is 0.25 there and 0.3 here" in message
    assert Path(PARTIAL).read_bytes() == before
    with h5py.File(PARTIAL) as file:
        offset = file["dynamics/L"].id.get_offset()
    flip_byte(PARTIAL, offset + 100)
    assert "1 damaged tile" in sweep(COURSES).stderr
    assert datasets("s.h5") == whole


def test_a_damaged_layout_is_refused():
    interrupt(signal.SIGKILL)
    flip_byte(PARTIAL, 300)
    assert "start afresh" in sweep(COURSES, code=2).stderr


def test_a_file_size_limit_is_an_error_and_loses_nothing(whole):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    assert "ulimit -f" in sweep(COURSES, code=1, preexec_fn=limit).stderr
    interrupt(signal.SIGTERM)
    assert "ulimit -f" in sweep(COURSES, code=1, preexec_fn=limit).stderr
    assert "resumed" in sweep(COURSES).stderr
    assert datasets("s.h5") == whole


def test_a_disk_that_fills_up_leaves_a_resumable_file():
    full = shim("""#include <sys/syscall.h>\n#include <unistd.h>
        static long written;
        ssize_t pwrite64(int file, const void *bytes, size_t count, off64_t at) {
            if (count > 8 && __sync_add_and_fetch(&written, count) > 5000000) {
                errno = ENOSPC;
                return -1;
            }
            return syscall(SYS_pwrite64, file, bytes, count, at);
        }""")
    sweep(grid(300, 500), name="whole")
    assert "free some space" in sweep(grid(300, 500), code=1, env=full).stderr
    assert "resumed" in sweep(grid(300, 500)).stderr
    assert datasets("s.h5") == datasets("whole.h5")


def test_a_table_or_picture_that_cannot_be_synced_replaces_nothing():
    sweep(SMALL)
    failing = shim("int fsync(int file) { errno = EDQUOT; return -1; }")
    os.mkdir("s-plots")
    for command, old in [
        (["export", "-o", "s.csv", "--overwrite"], "s.csv"),
        (["plot", "--field", "p"], "s-plots/p.png"),
    ]:
        write("precious", old)
        assert "quota" in plaque(*command, "s.h5", code=1, env=failing).stderr
        assert Path(old).read_text() == "precious"


def test_a_second_run_is_turned_away(whole):
    with held_sweep(COURSES) as first:
        assert "another run" in plaque("sweep", "s.toml", code=1).stderr
    assert first.returncode == 0 and datasets("s.h5") == whole


def test_two_runs_without_locks_agree(whole):
    lockless = shim("int flock(int file, int how) { errno = ENOSYS; return -1; }")
    with held_sweep(COURSES, shims=[lockless]) as first:
        assert "resumed" in plaque("sweep", "s.toml", env=lockless).stderr
    assert first.returncode == 0, first.said
    assert datasets("s.h5") == whole
    plaque("info", "s.h5", env=lockless)


def test_results_are_read_from_a_read_only_folder():
    sweep(SMALL)
    os.chmod("s.h5", 0o444)
    # Root would ignore the permissions.
    careful = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if careful and not shutil.which("setpriv"):
        pytest.skip("needs setpriv, as root")
    os.chmod(".", 0o555)
    try:
        assert subprocess.call([*careful, "touch", "probe"], stderr=subprocess.DEVNULL) != 0
        for command in ("info", "export"):
            subprocess.run([*careful, PLAQUE, command, "s.h5"], check=True, capture_output=True)
    finally:
        os.chmod(".", 0o755)


@pytest.mark.parametrize(
    "name",
    [
        "SLURM_CPUS_PER_TASK",
        "SLURM_CPUS_ON_NODE",
        "NCPUS",
        "PBS_NUM_PPN",
        "LSB_DJOB_NUMPROC",
        "NSLOTS",
        "RAYON_NUM_THREADS",
    ],
)
def test_the_thread_count_follows_the_environment(name):
    assert "on 1 thread " in sweep(SMALL, env={name: "1"}).stderr
    assert "on 3 threads" in sweep(SMALL, "--threads", 3, "--overwrite", env={name: "1"}).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs CPU affinity")
def test_the_thread_count_follows_the_affinity():
    one = {min(os.sched_getaffinity(0))}
    assert "on 1 thread " in sweep(SMALL, preexec_fn=lambda: os.sched_setaffinity(0, one)).stderr


def test_a_dry_run_writes_nothing_and_knows_the_size():
    report = sweep(grid(300, 500), "--dry-run").stdout
    assert files() == ["s.toml"]
    assert "150000" in report and "memory" in report and "time" in report
    sweep(grid(300, 500))
    megabytes = float(report.split("file size")[1].split()[0])
    assert megabytes * 1e6 == pytest.approx(os.path.getsize("s.h5"), rel=0.01)


def test_a_regimen_resumes_as_itself_and_as_no_other():
    text = COURSES + 'start = { M = 0.5, A_M = 9, L = "sigma_H", H = 0 }\n[[treatment]]\n'
    text += 't_stop = "1 + sigma_H"\nevery = 100\ncount = 2\nfactors = { k_L = 2 }\n'
    sweep(text, name="whole")
    interrupt(signal.SIGTERM, text=text)
    assert "treatments differ" in sweep(text.replace("k_L = 2", "k_L = 3"), code=2).stderr
    assert "dynamics.start" in sweep(text.replace("A_M = 9", "A_M = 8"), code=2).stderr
    assert "had finished" in sweep(text).stderr and datasets("s.h5") == datasets("whole.h5")
