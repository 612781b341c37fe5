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


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_what_is_printed_runs(page):
    for text in blocks(page, "toml"):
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
    if page.stem == "first-study":
        for line in "".join(blocks(page, "text")).splitlines():
            assert line in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https:)([^)"]+)', page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
