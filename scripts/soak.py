"""Kill a sweep at seeded random moments, resume it, and compare it with an uninterrupted run.
Then do the same to shards in place, which also run twice at once and race a merge. Last, copy and
truncate partial files while they are written: no wrong result may then be called complete.

Usage: soak.py [TRIALS]. Runs $PLAQUE, or else the plaque on PATH.
"""

import contextlib
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import h5py

SWEEP = """
[parameters]
J = 120
gamma = 0.1
[axes]
sigma_L = { from = 0, to = 6, points = 150 }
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
        found = {n: file[n][()] for n in names if isinstance(file[n], h5py.Dataset)}
    # Labels are objects, whose own bytes are addresses.
    return {n: b"\0".join(x) if x.dtype == object else x.tobytes() for n, x in found.items()}


class Soak:
    def __init__(self, folder: Path) -> None:
        self.folder, self.sweep, self.result = folder, folder / "s.toml", folder / "s.h5"
        self.sweep.write_text(SWEEP)
        self.partial = folder / "s.h5.partial"
        self.plaque = plaque = os.environ.get("PLAQUE", "plaque")
        self.command = [plaque, "sweep", str(self.sweep), "-o", str(self.result)]
        self.publish = [plaque, "merge", "--in-place", "-o", str(self.result)]
        began = time.monotonic()
        subprocess.run([*self.command, "--quiet"], check=True)
        self.duration, self.expected = time.monotonic() - began, datasets(self.result)
        self.rng, self.kills, self.resumed = random.Random(2212), 0, 0

    def pause(self) -> None:
        """A third of the kills fall into the start-up."""
        time.sleep(self.rng.uniform(0, self.rng.choice([0.02, self.duration, self.duration])))

    def kill(self, process: subprocess.Popen[str]) -> None:
        process.kill()
        self.kills += process.wait() == -signal.SIGKILL

    def finish(self, processes: list[subprocess.Popen[str]]) -> None:
        """All that were not killed must succeed."""
        for process in processes:
            messages = process.communicate()[1]
            if process.returncode not in (0, -signal.SIGKILL):
                raise RuntimeError(messages)
            self.resumed += "resumed" in messages

    def single_run(self) -> None:
        for _ in range(self.rng.choice([1, 1, 2])):
            with start(self.command) as process:
                self.pause()
                self.kill(process)
        if not self.result.exists():
            self.finish([start(self.command)])

    def shards_in_place(self) -> None:
        count = self.rng.choice([2, 3, 5])
        shards = [[*self.command, "--in-place", f"--shard={i}/{count}"] for i in range(count)]
        running = [start(shard) for shard in self.rng.choices(shards, k=count + 1)]
        for victim in self.rng.sample(running, 3):
            self.pause()
            self.kill(victim)
        running += [start(shard) for shard in self.rng.sample(shards, count)]
        # Whenever a merge succeeds, the result must be whole at that moment.
        while subprocess.run(self.publish, check=False, capture_output=True).returncode != 0:
            if all(process.poll() is not None for process in running):
                self.finish(running)
                running = []
                subprocess.run([*self.publish, "--verify", "--quiet"], check=True)
                break
            time.sleep(self.rng.uniform(0, 0.3 * self.duration))
            if self.rng.random() < 0.1:
                running.append(start(self.rng.choice(shards)))
        if datasets(self.result) != self.expected:
            raise RuntimeError("an unfinished result was published")
        self.finish([*running, start(shards[0])])

    def check_if_complete(self, path: Path) -> None:
        words = [self.plaque, "info", "--json", str(path)]
        said = subprocess.run(words, check=False, capture_output=True).stdout
        if said and json.loads(said)["complete"] and datasets(path) != self.expected:
            raise RuntimeError(f"{path.name} is wrong, and is called complete")

    def some_runs(self) -> list[list[str]]:
        """One run, or two shards in place."""
        shards = [[*self.command, "--in-place", f"--shard={index}/2"] for index in range(2)]
        return self.rng.choice([[self.command], shards, shards])

    def mend(self, runs: list[list[str]]) -> None:
        """Tries to publish what there is, and then does as the messages say."""
        self.check_if_complete(self.partial)
        if len(runs) > 1:
            subprocess.run(self.publish, check=False, capture_output=True)
        for command in runs if len(runs) == 1 else [*runs, self.publish]:
            if self.result.exists():
                return
            done = subprocess.run(command, check=False, capture_output=True, text=True)
            self.resumed += "resumed" in done.stderr
            if "Delete it" in done.stderr:
                self.partial.unlink()
                self.finish([start(command)])
            elif done.returncode != 0:
                raise RuntimeError(done.stderr)

    def copies(self) -> None:
        """A slow copy, which reads the front of the file before the back, replaces the original."""
        runs = self.some_runs()
        running, copy = [start(command) for command in runs], self.folder / "copy"
        self.pause()
        with contextlib.suppress(FileNotFoundError), self.partial.open("rb") as original:
            front = original.read(self.rng.randrange(os.fstat(original.fileno()).st_size))
            self.pause()
            copy.write_bytes(front + original.read())
        self.finish(running)
        if copy.exists():
            self.result.unlink(missing_ok=True)
            if self.rng.random() < 0.5:
                copy.replace(self.partial)
            else:
                shutil.copyfile(copy, self.partial)
            copy.unlink(missing_ok=True)
        self.mend(runs)

    def truncations(self) -> None:
        runs = self.some_runs()
        running = [start(command) for command in runs]
        self.pause()
        with contextlib.suppress(FileNotFoundError):
            size = self.partial.stat().st_size
            os.truncate(self.partial, self.rng.choice([0, self.rng.randrange(size), size - 1]))
        for process in running:
            process.communicate()
        self.mend(runs)

    def repeat(self, trial: Callable[[], None], trials: int) -> int:
        """Returns the number of trials whose result differs."""
        wrong = self.kills = self.resumed = 0
        for number in range(trials):
            self.result.unlink()
            trial()
            is_tidy = set(self.folder.iterdir()) == {self.sweep, self.result}
            if datasets(self.result) != self.expected or not is_tidy:
                print(f"trial {number} differs, or left files behind")
                wrong += 1
        print(
            f"{trial.__name__}: {trials - wrong} of {trials} identical after {self.kills} kills; "
            f"{self.resumed} runs took up earlier tiles"
        )
        return wrong


def start(command: list[str]) -> subprocess.Popen[str]:
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    with tempfile.TemporaryDirectory() as name:
        soak = Soak(Path(name))
        trials = [soak.single_run, soak.shards_in_place, soak.copies, soak.truncations]
        wrong = sum(soak.repeat(trial, count) for trial in trials)
    sys.exit(wrong > 0)
