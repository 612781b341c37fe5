"""Holds a run half-way, so that no test depends on the speed of the machine.

scripts/test-wheel uses this too, so it needs only pytest.
"""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

SCRATCH = tempfile.TemporaryDirectory()
# Some hundreds of tiles.
COURSES = """
[axes]
sigma_L = { from = 0.1, to = 6, points = 300 }
sigma_H = { from = 0, to = 4, points = 500 }
[dynamics]
times = [1]
"""


@functools.cache
def library(source):
    if sys.platform != "linux":
        pytest.skip("needs LD_PRELOAD")
    handle, path = tempfile.mkstemp(".so", dir=SCRATCH.name)
    os.close(handle)
    command = ["cc", "-shared", "-fPIC", "-o", path, "-x", "c", "-"]
    subprocess.run(command, input=source, text=True, check=True)
    return path


def shim(source):
    """An environment in which a C function replaces the system's."""
    header = "#define _GNU_SOURCE\n#include <errno.h>\n"
    return {**os.environ, "LD_PRELOAD": library(header + source)}


def braked(*others, **settings):
    """An environment with brakes.c, in which a run has one thread."""
    own = os.environ.get("PLAQUE_BRAKES") or library(Path(__file__).with_suffix(".c").read_text())
    preloaded = ":".join([own, *(other["LD_PRELOAD"] for other in others)])
    return {**os.environ, "LD_PRELOAD": preloaded, "RAYON_NUM_THREADS": "1", **settings}


def slow_steps():
    return braked(SLOW_STEPS="1")


def points_saved(command, partial):
    words = [*command, "info", "--progress", partial]
    said = subprocess.run(words, capture_output=True, text=True, check=False).stdout
    return int(said.split("file: ")[1].split()[0]) if said else 0


@contextlib.contextmanager
def held(words, command, *shims, partial="s.h5.partial", **options):
    """Starts a run, which waits with some new tiles saved until the block ends. `command` is plaque.

    Afterwards the run has ended, and `said` is its standard error.
    """
    gate = Path(tempfile.mkdtemp(dir=SCRATCH.name), "open")
    resumes = {"GATE_RESUMES": "1"} if os.path.exists(partial) else {}
    before = points_saved(command, partial)
    env = braked(*shims, GATE=str(gate), **resumes)
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, env=env, **options) as run:
        try:
            while points_saved(command, partial) <= before:
                assert run.poll() is None, run.stderr.read()
                time.sleep(0.02)
            yield run
        finally:
            gate.touch()
            run.said = run.communicate(timeout=300)[1]
