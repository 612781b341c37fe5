"""Kill a sweep at seeded random moments, resume it, and compare it with an uninterrupted run.

Usage: soak.py [TRIALS]. Runs $PLAQUE, or else the plaque on PATH.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py

SWEEP = """
[parameters]
J = 3
gamma = 0.1
[axes]
sigma_L = { from = 0, to = 6, points = 90 }
sigma_H = { from = 0, to = 4, points = 130 }
[dynamics]
times = [1, 25]
[output]
distribution = true
"""


def datasets(path: Path) -> dict[str, bytes]:
    with h5py.File(path) as file:
        names: list[str] = []
        file.visit(names.append)
        return {n: file[n][()].tobytes() for n in names if isinstance(file[n], h5py.Dataset)}


def soak(folder: Path, trials: int) -> int:
    """Returns the number of trials whose result differs."""
    sweep, result = folder / "s.toml", folder / "s.h5"
    sweep.write_text(SWEEP)
    command = [os.environ.get("PLAQUE", "plaque"), "sweep", str(sweep), "-o", str(result)]
    start = time.monotonic()
    subprocess.run([*command, "--quiet"], check=True)
    duration, expected = time.monotonic() - start, datasets(result)

    rng, wrong, resumed = random.Random(2212), 0, 0
    for trial in range(trials):
        result.unlink()
        for _ in range(rng.choice([1, 1, 2])):
            # A third of the kills fall into the start-up.
            delay = rng.uniform(0, rng.choice([0.02, duration, duration]))
            with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
                time.sleep(delay)
                process.kill()
        if not result.exists():
            last = subprocess.run(command, check=True, capture_output=True, text=True)
            resumed += "resumed" in last.stderr
        if datasets(result) != expected or set(folder.iterdir()) != {sweep, result}:
            print(f"trial {trial} differs, or left files behind")
            wrong += 1
    print(f"{trials - wrong} of {trials} identical; {resumed} took up tiles of a killed run")
    return wrong


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(soak(Path(name), int(sys.argv[1]) if len(sys.argv) > 1 else 100) > 0)
