"""The package as pip installs it: the command, `plaque.sweep`, and other users of HDF5 beside them.

scripts/test-wheel runs this file alone, so it needs only pytest, h5py and netCDF4.
"""

import importlib.metadata
import os
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from brakes import COURSES, braked, held

import plaque

SCRIPT = Path(sys.executable).with_name("plaque")
COMMAND = [SCRIPT] if SCRIPT.exists() else [sys.executable, "-m", "plaque"]
MAP = "[axes]\nsigma_L = [1.3, 2.5, 3]\nsigma_H = [1, 0]\n"
CALL = "import plaque; print(plaque.sweep('s.toml', threads=1))"


def run(*words, **options):
    return subprocess.run(words, capture_output=True, text=True, check=False, **options)


def stopped(words, number):
    """Sends the signal once some tiles are saved."""
    with held(words, COMMAND) as process:
        process.send_signal(number)
    assert not Path("s.h5").exists()
    return process.returncode, process.said


def test_the_command_sweeps_and_draws_without_numpy():
    Path("s.toml").write_text(MAP)
    traced = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    done = run(*COMMAND, "sweep", "s.toml", "--plot", env=traced)
    assert done.returncode == 0 and Path("s-plots/p.png").stat().st_size > 1000
    assert "plaque._native" in done.stderr and "numpy" not in done.stderr
    assert run(*COMMAND, "--version").stdout.split() == ["plaque", plaque.__version__]


def test_the_command_keeps_its_exit_codes():
    Path("s.toml").write_text(MAP + "[parameters]\nk_H = 1e-300\ndelta_H = 1e-300")
    assert run(*COMMAND, "sweep", "s.toml").returncode == 3
    for words in (["sweep", "s.toml"], ["sweep", b"\xff.toml"], ["steady", "--sigma_L", "2"]):
        assert run(*COMMAND, *words).returncode == 2
    done = run(*COMMAND, "example", env={**os.environ, "PLAQUE_SIMD": "avx3"})
    assert done.returncode == 2 and "Traceback" not in done.stderr
    with subprocess.Popen([*COMMAND, "example"], stdout=subprocess.PIPE) as unread:
        unread.stdout.close()
    assert unread.returncode == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_stops_the_command_in_good_order(number):
    Path("s.toml").write_text(COURSES)
    code, messages = stopped([*COMMAND, "sweep", "s.toml", "--threads=1"], number)
    assert code == 128 + number and "resume" in messages and "Traceback" not in messages


def test_ctrl_c_ends_a_command_that_waits_for_input():
    os.mkfifo("s.toml")
    command = [*COMMAND, "sweep", "s.toml"]
    # Opening returns once the command has opened the other end.
    with subprocess.Popen(command) as process, open("s.toml", "w"):
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == -signal.SIGINT


def test_the_slurm_scripts_need_no_checkout():
    assert run(*COMMAND, "slurm-scripts").returncode == 0
    assert sorted(os.listdir("slurm")) == ["merge.sbatch", "shard.sbatch", "submit"]
    assert os.access("slurm/submit", os.X_OK)
    Path("slurm/shard.sbatch").write_text("module load python")
    assert run(*COMMAND, "slurm-scripts").returncode == 2
    assert Path("slurm/shard.sbatch").read_text() == "module load python"


def test_sweep_returns_the_file_that_the_command_writes():
    Path("s.toml").write_text(MAP)
    path = plaque.sweep("s.toml", set={"gamma": 0.1})
    run(*COMMAND, "sweep", "s.toml", "--set=gamma=0.1", "-o", "other.h5")
    with h5py.File(path) as ours, h5py.File("other.h5") as theirs:
        assert path == Path("s.h5") and ours.attrs["gamma"] == 0.1
        assert all(ours[name][()].tobytes() == theirs[name][()].tobytes() for name in theirs)
        with pytest.raises(FileExistsError, match="overwrite=True"):
            plaque.sweep("s.toml")
        # A notebook may well have the old result open.
        plaque.sweep(Path("s.toml"), output=path, overwrite=True)


def test_sweep_names_what_is_wrong():
    Path("s.toml").write_text(MAP)
    for options, phrase in [
        ({"set": {"gama": 1}}, "gamma"),
        ({"output": "s.toml", "overwrite": True}, "is the sweep file"),
        ({"output": "s.csv"}, "writes HDF5"),
        ({"output": "nowhere/s.h5"}, "no folder"),
        ({"threads": 0}, "threads"),
    ]:
        with pytest.raises(ValueError, match=phrase):
            plaque.sweep("s.toml", **options)
    assert os.listdir() == ["s.toml"]
    with pytest.warns(plaque.SolverWarning, match=r"first at \[0, 0\]"):
        plaque.sweep("s.toml", set={"k_H": 1e-300, "delta_H": 1e-300})


def test_sweep_shows_progress_stops_on_ctrl_c_and_resumes():
    Path("s.toml").write_text(COURSES)
    code, messages = stopped([sys.executable, "-c", CALL], signal.SIGINT)
    assert code == -signal.SIGINT and "KeyboardInterrupt" in messages
    with open("out", "w") as out, held([sys.executable, "-c", CALL], COMMAND, stdout=out) as done:
        pass
    assert Path("out").read_text() == "s.h5\n" and "resumed" in done.said
    assert "working: " in done.said


@pytest.mark.parametrize("order", ["plaque, h5py, netCDF4", "netCDF4, h5py, plaque"])
def test_other_users_of_hdf5_share_the_process(order):
    Path("s.toml").write_text(MAP)
    code = f"""import {order}
for name in ("a.h5", "b.h5"):
    path = plaque.sweep("s.toml", name)
    with h5py.File(path) as one, netCDF4.Dataset(path) as other:
        print(round(one["L"][1, 0], 4), round(float(other["L"][1, 0]), 4))
"""
    assert run(sys.executable, "-c", code).stdout.split() == ["1.6653"] * 4


def test_the_wheel_has_the_notices_of_what_it_bundles():
    (notices,) = [
        path for path in importlib.metadata.files("plaque-sweep") if "NOTICES" in path.name
    ]
    assert all(name in notices.read_text() for name in ("The HDF Group", "zlib", "DejaVu"))


@pytest.mark.parametrize("closed", [[2], [0, 1, 2]])
def test_messages_never_reach_a_result_through_a_closed_descriptor(closed):
    Path("s.toml").write_text(COURSES)
    run(*COMMAND, "sweep", "s.toml", "-o", "whole.h5")
    close = f"import os, plaque; [os.close(number) for number in {closed}]; "
    shown = {"env": braked(GATE=os.devnull, GATE_MILLISECONDS="2100")}
    command = run(
        *COMMAND, "sweep", "s.toml", preexec_fn=lambda: list(map(os.close, closed)), **shown
    )
    call = run(sys.executable, "-c", close + "plaque.sweep('s.toml', 'call.h5')", **shown)
    assert command.returncode == call.returncode == 0
    for name in ("s.h5", "call.h5"):
        assert b"working" not in Path(name).read_bytes()
        with h5py.File(name) as found, h5py.File("whole.h5") as whole:
            assert (found["dynamics/L"][()] == whole["dynamics/L"][()]).all()


def test_a_child_that_is_forked_beside_a_sweep_can_sweep():
    Path("s.toml").write_text(MAP)
    code = """import os, signal, threading, plaque
def sweep_for_ever():
    while True:
        plaque.sweep("s.toml", overwrite=True)
threading.Thread(target=sweep_for_ever, daemon=True).start()
for turn in range(40):
    if os.fork() == 0:
        signal.alarm(60)
        plaque.sweep("s.toml", f"{turn}.h5")
        os._exit(0)
    assert os.wait()[1] == 0
os._exit(0)
"""
    assert run(sys.executable, "-c", code).returncode == 0
