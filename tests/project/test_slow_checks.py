"""CI leaves out a slow check only if it knows that nothing under it has changed."""

import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import ROOT

FILES = ["Cargo.toml", "crates/a/Cargo.toml", "crates/a/src/lib.rs", "pyproject.toml", "README.md"]
FILES += ["python/plaque/a.py", "benches/peers/src/main.rs", ".ci/run"]
BOTH = ["installs", "peers"]


def shell(line):
    script = f'set -euo pipefail; source "$0"; for check in installs peers; do {line}; done'
    words = ["bash", "-c", script, ROOT / "scripts/lib/slow_checks.sh"]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()


def due():
    return shell('if is_due "$check"; then echo "$check"; fi')


@pytest.fixture(autouse=True)
def passed(in_scratch_folder):
    for path in map(Path, FILES):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("first")
    subprocess.run("git init --quiet && git add .", shell=True, check=True)
    assert due() == BOTH
    shell('note_as_passed "$check"')
    assert due() == []


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("README.md", "second", []),
        ("crates/a/src/lib.rs", "fn second() {}", []),
        ("python/plaque/a.py", "second", []),
        ("crates/a/src/lib.rs", 'include_str!("../../table.csv")', ["installs"]),
        ("python/plaque/new.py", "", ["installs"]),
        ("pyproject.toml", "second", ["installs"]),
        ("benches/peers/src/main.rs", "second", ["peers"]),
        ("crates/a/Cargo.toml", "second", BOTH),
        (".ci/passed", "damaged", BOTH),
    ],
)
def test_a_change_makes_due_what_depends_on_it(name, text, expected):
    Path(name).write_text(text)
    assert due() == expected
    shell('note_as_passed "$check"')
    assert due() == []


@pytest.mark.parametrize("lost", [".ci/passed", "Cargo.toml", ".git"])
def test_everything_is_due_where_it_cannot_tell(lost):
    (shutil.rmtree if lost == ".git" else Path.unlink)(Path(lost))
    assert due() == BOTH
