"""Exported SBML, solved by libRoadRunner and COPASI and held to what `plaque` itself gives."""

import json

import basico
import libsbml
import numpy as np
import pytest
import roadrunner
from helpers import ROOT, plaque, write
from studies.test_regimens import by_copasi

FIELDS = ["M", "A_M", "L", "H"]
POINT = "[parameters]\nsigma_L = 2.5\nsigma_H = 1\nJ = 4\n"
CASES = {path.stem[5:]: path.read_text() for path in sorted(ROOT.glob("tests/faults/sbml-*.toml"))}
CASES["fading-amount"] = f"""{POINT}
[equations]
C = "-3 * C"
[rates]
death = "1 + sqrt(2 * C) + hill(C, 0.3, 1.5)"
[dynamics]
start = {{ M = 1, A_M = 1, L = 1, H = 1, C = 1 }}
times = [0, 1, 84]
"""
CASES["drug-in-a-law"] = (
    CASES["washout"] + "[rates]\ndeath = '1 + d^0.5'\n[derived]\nx = 'area(sqrt(d))'"
)
CASES["treated"] = f"""{POINT}
[rates]
death = "1 + (a > 0.5) * (a - 0.5)^1.5 + 1 / (1 + exp(2000 * (1 - L)))"
[dynamics]
times = [0, 1, 5]
[[treatment]]
t_start = 2
factors = {{ sigma_L = 0.5 }}
[derived]
came = "area(treated(sigma_L))"
began = "when(treated(sigma_L) < 2)"
"""


def exported(text, *flags):
    model = plaque("sbml", write(text), *flags).stdout
    document = libsbml.readSBMLFromString(model)
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0, document.getErrorLog().toString()
    return model


@pytest.mark.parametrize("case", CASES)
def test_both_simulators_follow_the_course(case):
    model = exported(CASES[case])
    ours = json.loads(plaque("simulate", "s.toml", "--json", "--tolerance=1e-9").stdout)
    results = [name for name in ("w", "w2", "washed_out", "x", "came", "began") if name in ours]
    runner = roadrunner.RoadRunner(model)
    runner.integrator.relative_tolerance = 1e-10
    runner.selections = names = FIELDS + results
    courses = [dict(zip(names, np.asarray(runner.simulate(times=ours["t"]))[1:].T, strict=True))]
    courses.append(by_copasi(model, ours["t"][1:]))
    for theirs in courses:
        for name in FIELDS:
            np.testing.assert_allclose(theirs[name], ours[name][1:], rtol=1e-5)
        for name in results:
            expected = np.inf if ours[name] is None else float(ours[name])
            assert np.asarray(theirs[name])[-1] == pytest.approx(expected, rel=1e-5), name


@pytest.mark.parametrize(
    "text",
    [CASES["singular"], POINT + "psi_beta = 0.5", POINT + "[rates]\ndeath = '1 + M / 9'", POINT],
)
def test_both_steady_solvers_find_the_state_after_a_short_course(text):
    model = exported(text, "--distribution")
    (ours,) = json.loads(plaque("steady", "s.toml", "--json").stdout)["equilibria"]
    expected = pytest.approx([ours[name] for name in FIELDS], rel=1e-6)
    runner = roadrunner.RoadRunner(model)
    runner.simulate(0, 5, 2)
    runner.steadyState()
    assert [runner[name] for name in FIELDS] == expected

    loaded = basico.load_model_from_string(model)
    basico.run_time_course(duration=5, update_model=True, model=loaded)
    basico.run_steadystate(model=loaded)
    species = basico.get_species(model=loaded).set_index("sbml_id")
    basico.remove_datamodel(loaded)
    assert [species.concentration[name] for name in FIELDS] == expected
