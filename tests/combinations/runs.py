"""Runs a sweep on the build with overflow checks and debug assertions, under a time limit."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import h5py
from helpers import ROOT

CHECKED = os.environ.get("PLAQUE_CHECKED", str(ROOT / "target/checked/plaque"))
SECONDS = 120


@dataclass
class Result:
    """Each dataset over the points has one row for each."""

    datasets: dict
    messages: str

    def at(self, index):
        return {name: values[index] for name, values in self.datasets.items()}


def plaque(*args, simd=""):
    done = subprocess.run(
        [CHECKED, *args, "--output=s.h5", "--overwrite", "--quiet"],
        check=False,
        capture_output=True,
        text=True,
        env={**os.environ, "PLAQUE_SIMD": simd},
        timeout=SECONDS,
    )
    assert done.returncode in (0, 3), done.stderr
    return done


def run(sweep, simd="", shards=0):
    Path("s.toml").write_text(sweep.text())
    Path("points.csv").write_text(sweep.csv())
    parts = [
        plaque("sweep", "s.toml", f"--shard={i}/{shards}", "--in-place") for i in range(shards)
    ]
    done = plaque("merge", "--in-place") if shards else plaque("sweep", "s.toml", simd=simd)
    datasets = {}
    with h5py.File("s.h5") as file:
        shape = file["status"].shape

        def keep(name, item):
            is_input = name.split("/")[-1] in (*sweep.table, *sweep.parameters)
            if isinstance(item, h5py.Dataset) and "CLASS" not in item.attrs and not is_input:
                datasets[name] = item[...].reshape(-1, *item.shape[len(shape) :])

        file.visititems(keep)
    assert (done.returncode == 3) == (datasets["status"] == 3).any(), done.stderr
    return Result(datasets, "".join(each.stderr for each in [*parts, done]))
