"""The command for ARM against the one for x86-64. scripts/test-arm runs these, and no other script does."""

import os
import subprocess

import numpy as np
import pytest
from brakes import COURSES
from helpers import datasets, grid, held_sweep, load, sweep

X86 = os.environ["PLAQUE_X86"]
TIMES = "[dynamics]\ntimes = [0.5, 5, 25]\n"
WEDGE = """
[parameters]
gamma = 0.05
[axes]
sigma_L = { from = 0, to = 0.1, points = 9 }
sigma_H = { from = 0.1, to = 0.3, points = 41 }
"""
DOSES = """
[drugs.statin]
every = 1
half_life = 0.6
absorption_half_life = 0.1
[[treatment]]
factors = { sigma_L = "1 - 0.5 * hill(statin, 0.3, 1)" }
[derived]
exposure = "area(L)"
"""
POOL = """
[rates]
death = "1 + 4 * hill(a, 0.5, 4)"
proliferation = "0.4 * (1 - a) / (1 + M)"
[equations]
P = "released - 2 * P"
L = "sigma_L + 2 * P - taken_up - delta_L * L"
"""
SWEEPS = {
    "map": grid(101, 501) + "[output]\nfields = ['L', 'p', 'dmu_dsigma_L', 'relaxation_time']",
    "swapped": "[axes]\nsigma_H = [0, 1, 7]\nsigma_L = { from = 0, to = 10, points = 501 }",
    "reached": WEDGE,
    "all": WEDGE + "[steady]\nbranch = 'all'",
    "load": grid(5, 7) + TIMES + "[parameters]\npsi_beta = 2\npsi_gamma = 0.5",
    "cohort": grid(4, 3) + TIMES + "method = 'cohort'\n[output]\ndistribution = true",
    "implicit": grid(4, 3) + TIMES + "method = 'implicit'\n[output]\ndistribution = true",
    "doses": grid(5, 7) + TIMES + DOSES,
    "laws": grid(4, 5) + TIMES + POOL + "[parameters]\nJ = 24\n[output]\ndistribution = true",
}


def assert_agree(found, expected, share):
    assert set(found) == set(expected) and len(found) > 0
    for name, values in expected.items():
        sizes = abs(values.where(np.isfinite(values), 0).astype(float))
        # A course or a distribution is judged by its peak.
        sizes = sizes.max([dimension for dimension in ("t", "j") if dimension in sizes.dims])
        is_same = (found[name] == values) | (found[name].isnull() & values.isnull())
        allowed = share * (sizes + (name == "p")) + 1e-100
        assert (is_same | (abs(found[name] - values) <= allowed)).all(), name


@pytest.mark.parametrize("name", SWEEPS)
def test_neon_agrees_with_x86(name):
    assert "(NEON)" in sweep(SWEEPS[name]).stderr
    subprocess.run([X86, "sweep", "s.toml", "-o", "x86.h5"], check=True)
    # Each is within half of this of the truth.
    share = 2e-5 if name == "doses" else 2e-9
    assert_agree(load(), load("x86.h5"), share)
    if TIMES in SWEEPS[name]:
        assert_agree(load(group="dynamics"), load("x86.h5", group="dynamics"), 2e-5)


def test_a_killed_run_resumes_to_the_same_bits():
    sweep(COURSES, name="whole")
    with held_sweep(COURSES) as run:
        run.kill()
    assert "had finished" in sweep(COURSES).stderr
    assert datasets("s.h5") == datasets("whole.h5")
