"""Long work uses every thread, keeps what is done, says that it goes on, and stops when it is told to."""

import signal
import subprocess
from pathlib import Path

import pytest
from brakes import shim, slow_steps
from helpers import PLAQUE, ROOT, datasets, held_sweep, load, plaque, sweep, write

from runs.test_shards import shards

FEW_COSTLY = (ROOT / "tests/faults/one-tile.toml").read_text().replace("[25]", "[0.005, 0.01]")
# A new thread, such as the one that finds the curves, waits until the file `gate` exists.
HELD_THREADS = """
#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>
struct work { void *(*run)(void *); void *argument; };
static void *held(void *given) {
    struct work *work = given;
    while (access("gate", F_OK) != 0) usleep(10000);
    return work->run(work->argument);
}
int pthread_create(pthread_t *id, const pthread_attr_t *how, void *(*run)(void *), void *argument) {
    struct work *work = malloc(sizeof *work);
    *work = (struct work){run, argument};
    return ((typeof(&pthread_create))dlsym(RTLD_NEXT, "pthread_create"))(id, how, held, work);
}
"""
BISTABLE = """
[parameters]
gamma = 0.05
J = 20
[rates]
death = "1 + a^2 / 1e6"
[axes]
sigma_L = { from = 0.02, to = 0.1, points = 13 }
sigma_H = { from = 0.05, to = 0.3, points = 13 }
"""


def test_a_few_costly_points_are_a_tile_each_and_have_the_bits_of_their_shards(monkeypatch):
    monkeypatch.setenv("GATE_WRITES", "20")
    with held_sweep(FEW_COSTLY) as run:
        run.kill()
    assert "resumed" in sweep(FEW_COSTLY).stderr and load().tile_points == 1
    plaque("merge", *shards(FEW_COSTLY, 2, name="parts"), "-o", "parts.h5")
    assert datasets("parts.h5") == datasets("s.h5")


def stopped_by_a_signal(env, *words):
    """The signal comes once the command has said that it is at work."""
    command = [PLAQUE, *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=env) as run:
        while "working" not in (line := run.stderr.readline()):
            assert line, "it ended without a word of its progress"
        run.send_signal(signal.SIGINT)
        Path("gate").touch()
        run.communicate(timeout=60)
    return run.returncode in (130, -signal.SIGINT)


@pytest.mark.parametrize("field", ["n_equilibria", "L"])
def test_level_curves_under_laws_show_their_progress_and_stop(field):
    sweep(BISTABLE)
    assert stopped_by_a_signal(
        shim(HELD_THREADS), "contour", "s.h5", f"--field={field}", "-o", "l.csv"
    )
    assert not Path("l.csv").exists()


def test_relaxation_times_show_their_progress_and_stop():
    assert stopped_by_a_signal(
        slow_steps(), "sweep", write((ROOT / "tests/faults/slow-to-stop.toml").read_text())
    )


def test_a_picture_falls_back_on_the_stored_points_where_solving_again_costs_too_much():
    sweep(BISTABLE.replace("J = 20", "J = 12000"))
    said = plaque("plot", "s.h5", "--field=n_equilibria", "-o", "costly.svg").stderr
    assert "stored points alone" in said
    sweep(BISTABLE, name="cheap")
    said = plaque("plot", "cheap.h5", "--field=n_equilibria", "-o", "cheap.svg").stderr
    assert "stored points alone" not in said
