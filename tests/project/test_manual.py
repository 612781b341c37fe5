"""The manual's commands and examples run as they are printed, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import PLAQUE, ROOT, plaque, sweep, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# These install, build or need a cluster. scripts/test-install, test-pip and test-cluster run them.
ELSEWHERE = re.compile(r"\b(cargo|pip|scripts/\w+|slurm/\w+|sbatch|srun|mpirun|module|qsub)\b")


# For each page: the sweep files, scripts and programs that are run, and the scripts that are run elsewhere.
COUNTS = {
    "README": (1, 0, 1),
    "architecture": (0, 0, 0),
    "benchmarks": (0, 1, 2),
    "commands": (0, 3, 0),
    "first-study": (0, 4, 0),
    "gallery": (0, 0, 0),
    "hpc": (0, 3, 3),
    "installation": (0, 0, 2),
    "laws": (4, 4, 0),
    "methods": (0, 0, 0),
    "model": (0, 0, 0),
    "pictures": (0, 3, 0),
    "point-tables": (1, 0, 0),
    "python": (0, 3, 0),
    "recipes": (0, 7, 0),
    "result-files": (0, 1, 0),
    "sweep-files": (2, 0, 0),
    "treatments": (2, 1, 0),
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_what_is_printed_runs(page):
    files = blocks(page, "toml")
    for text in files:
        write("".join(blocks(page, "csv")), "samples.csv")
        sweep(text, "--overwrite")
    if page.stem == "result-files":
        sweep(plaque("example", "dynamics").stdout, name="dynamics")
    environment = {**os.environ, "PATH": f"{Path(PLAQUE).parent}:{os.environ['PATH']}"}
    scripts = [script for script in blocks(page, "sh") if not ELSEWHERE.search(script)]
    commands = [["bash", "-ec", script] for script in scripts]
    for code in blocks(page, "python"):
        commands.append([sys.executable, "-W", "error::RuntimeWarning", "-c", code])
    printed = ""
    for command in commands:
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        printed += done.stdout + done.stderr
    assert (len(files), len(commands), len(blocks(page, "sh")) - len(scripts)) == COUNTS[page.stem]
    if page.stem == "first-study":
        lines = "".join(blocks(page, "text")).splitlines()
        assert len(lines) == 9 and all(line in printed for line in lines)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_no_block_is_overlooked(page):
    """As one would be if it were indented, fenced otherwise, or marked with another language."""
    found = sum(len(blocks(page, each)) for each in ("toml", "sh", "python", "csv", "text"))
    assert len(re.findall(r"`{3,}|~{3,}", page.read_text())) == 2 * found


def test_every_page_is_there_and_the_readme_leads_to_it():
    assert sorted(page.stem for page in PAGES) == sorted(COUNTS)
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https:)([^)"]+)', page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
