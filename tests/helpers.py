"""Drives the real program, in the current folder."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import xarray as xr
from brakes import held

ROOT = Path(__file__).parent.parent
PLAQUE = os.environ.setdefault("PLAQUE", str(ROOT / "target/release/plaque"))
sys.path.insert(0, str(ROOT / "scripts"))
from soak import datasets  # noqa: F401

FIELDS = ["M", "A_M", "L", "H", "mu", "f", "a_c", "p"]
POINT = ["--set", "sigma_L=2.5", "--set", "sigma_H=1"]
SMALL = "[axes]\nsigma_L = [1.3, 2.5, 3]\nsigma_H = [1, 0]\n"


def grid(rows, columns):
    return (
        f"[axes]\nsigma_L = {{ from = 0, to = 10, points = {rows} }}\n"
        f"sigma_H = {{ from = 0, to = 8, points = {columns} }}\n"
    )


def plaque(*args, code=0, env=None, **options):
    done = subprocess.run(
        [PLAQUE, *map(str, args)],
        check=False,
        capture_output=True,
        text=True,
        env={**os.environ, **(env or {})},
        timeout=300,
        **options,
    )
    # Without a code, the solver may fail at some points.
    assert done.returncode in ((0, 3) if code is None else (code,)), done.stderr
    assert "panicked" not in done.stderr
    return done


def write(text, name="s.toml"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def sweep(text, *args, name="s", **options):
    return plaque("sweep", write(text, f"{name}.toml"), *args, **options)


def load(path="s.h5", **options):
    return xr.load_dataset(path, engine="h5netcdf", **options)


def info(path):
    return json.loads(plaque("info", path, "--json").stdout)


def exact_csv(source):
    """The default parser of pandas may be off in the last digit."""
    table = pd.read_csv(source, dtype=str).astype(float)
    return table.astype({"j": int}) if "j" in table else table


def reference(name):
    return exact_csv(ROOT / f"crates/core/tests/reference/{name}.csv")


def start(*args, **options):
    return subprocess.Popen([PLAQUE, *args], stderr=subprocess.PIPE, text=True, **options)


def held_sweep(text, *args, shims=(), **options):
    """A sweep that waits half-way, until the block ends."""
    return held([PLAQUE, "sweep", write(text), *args], [PLAQUE], *shims, **options)


def files():
    return sorted(os.listdir())


def flip_byte(path, offset):
    content = bytearray(Path(path).read_bytes())
    content[offset] ^= 0x10
    Path(path).write_bytes(content)
