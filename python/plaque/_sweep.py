"""`sweep`."""

import os
import sys
import time
import warnings
from collections.abc import Mapping
from pathlib import Path

from . import _native
from ._fork import SETTING_UP
from ._numbers import number
from ._solve import count_of, warn

# The seconds between two lines of progress, where a line is redrawn and in a log.
REDRAWN_PAUSE, LOG_PAUSE = 0.5, 10.0


def sweep(
    file: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    set: Mapping[str, float] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Path:
    """Runs a sweep file, as `plaque sweep` does, and returns the path of its HDF5 result.

    output: the result; the default is the sweep file's stem with .h5, in the current folder.
    set: parameters to fix, and constants of the file to change, such as {"gamma": 0.1}.
    overwrite: whether to replace an existing result, once the new one is whole.
    threads: the most to use; the default is all that are allowed.
    progress: whether to report on standard error.

    Ctrl-C stops it and keeps what is finished. The same call then resumes.
    """
    if not isinstance(set, Mapping | None):
        raise TypeError(f'set takes a dict such as {{"gamma": 0.1}}, not {set!r:.60}')
    if overwrite not in (False, True):
        raise TypeError(f"overwrite must be True or False, not {overwrite!r:.60}")
    settings = [(str(name), number(str(name), value)) for name, value in (set or {}).items()]
    result = Path(f"{Path(file).stem}.h5" if output is None else output)
    listener = Listener(progress)
    try:
        listener.start_set_up()
        none, outside, failed, reasons, shape = _native.sweep(
            Path(file), result, settings, bool(overwrite), count_of(threads), listener
        )
    finally:
        listener.end_set_up()
        listener.close_line()
    if none or outside or failed or reasons:
        warn(none, outside, failed, reasons, tuple(shape), stacklevel=3)
    return result


class Listener:
    """Hears how a run goes, and says so."""

    def __init__(self, is_shown: bool) -> None:
        self.is_shown = is_shown and sys.stderr is not None
        self.redraws = self.is_shown and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self.has_open_line = self.is_setting_up = False
        self.next_line = time.monotonic() + REDRAWN_PAUSE

    def start_set_up(self) -> None:
        self.is_setting_up = SETTING_UP.acquire()

    def end_set_up(self) -> None:
        if self.is_setting_up:
            self.is_setting_up = False
            SETTING_UP.release()

    def begin(self, table: str | None, doubts: list[str]) -> None:
        if table:
            self.say(table)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=3)

    def show(self, is_checking: bool, done: float, total: int) -> None:
        # A run uses HDF5 only until its first report.
        self.end_set_up()
        if not self.is_shown or time.monotonic() < self.next_line:
            return
        self.next_line = time.monotonic() + (REDRAWN_PAUSE if self.redraws else LOG_PAUSE)
        verb = "checking" if is_checking else "working"
        line = f"{verb}: {done / max(total, 1):.0%} of {total:,} points"
        if self.redraws:
            print(f"\r{line:50}", end="", file=sys.stderr, flush=True)
            self.has_open_line = True
        else:
            self.say(line)

    def end(self, resumed_points: int, damaged_tiles: int) -> None:
        if self.has_open_line:
            print(f"\r{'done':50}", end="", file=sys.stderr)
        if resumed_points:
            self.say(f"resumed: an earlier run had finished {resumed_points:,} of the points")
        if damaged_tiles:
            warnings.warn(f"damaged tiles were found and recomputed: {damaged_tiles}", stacklevel=3)

    def close_line(self) -> None:
        if self.has_open_line:
            print(file=sys.stderr)
            self.has_open_line = False

    def say(self, line: str) -> None:
        if self.is_shown:
            self.close_line()
            print(line, file=sys.stderr, flush=True)
