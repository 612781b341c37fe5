"""Laws that are refused, and laws that leave a point without an answer."""

import numpy as np
import pytest
from helpers import files, load, plaque, sweep, write

from laws.test_laws import NAMED, POINT, laws_of, text_of
from plaque import SolverWarning, simulate, steady

PARAMETERS = "[parameters]\nsigma_L = 2.5\nsigma_H = 1\n"
DEATH = "[rates]\ndeath = '1 + a^2'\n"
IN_TIME = "[dynamics]\ntimes = [1, 10]\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("psi_beta = 2\n" + DEATH, "no law uses psi_beta"),
        (DEATH + "[axes]\npsi_beta = [1, 2]", "no law uses psi_beta"),
        (
            "[rates]\nuptake = 'L'\n" + IN_TIME + "[[treatment]]\nfactors = {k_L = 2}",
            "no law uses k_L",
        ),
        ("[axes]\ns = [1, 2]\n" + DEATH, "`s`"),
        (DEATH + "[output]\nfields = ['profile']", "`mode`"),
        (DEATH + IN_TIME + "method = 'cohort'", '"implicit"'),
        (DEATH + IN_TIME + "method = 'continuum'", '"implicit"'),
        ("J = 1001\n" + DEATH + "[output]\nfields = ['relaxation_time']", "up to J = 1000"),
        ("k_L = '1/(1+L/5)'", "[rates]"),
        ("gamma = '1 - a'", "[rates]"),
        ("rho = 0.4", "[rates]"),
        ("[rates]\nproliferaton = 1", "proliferation"),
        ("[rates]\ndeath = '1 + s * a'", "[constants]"),
        ("[rates]\ndeath = '1 + t'", "time"),
        ("[rates]\ndeath = '1 + (L > 2)'", "hill"),
        ("[rates]\ndeath = 'released'", "only an equation"),
        ("[rates]\nrecruitment = 'a'", "one cell"),
        ("[equations]\nM = '1 - M'", "through the rates"),
        ("[equations]\nmu = '1 - mu'", "another"),
        ("[constants]\nP = 1\n[equations]\nP = '1 - P'", "another name"),
        ("[equations]\n" + "".join(f"P{i} = '1 - P{i}'\n" for i in range(9)), "more than 8"),
        (
            "[equations]\n" + "".join(f"P{i} = '{'L+' * 200}1'\n" for i in range(6)),
            "1000 operations",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused_with_its_fix(text, words):
    assert words in sweep(PARAMETERS + text, code=2).stderr
    assert files() == ["s.toml"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"rates": {"death": "1 + a^2"}, "psi_beta": 2}, "no law uses psi_beta"),
        ({"rates": {"death": "1 + a^2"}, "constants": {"s": 2}}, "`s`"),
        ({"rates": {"death": "1 + a^2"}, "fields": ["profile"]}, "`mode`"),
        ({"rates": {"death": "1 + s"}}, "constants"),
        ({"rates": {"death": [1, 2]}}, "constants"),
        ({"rates": {"deaht": 1}}, "death"),
        ({"rho": 0.4}, "rates"),
    ],
)
def test_python_refuses_the_same(given, words):
    with pytest.raises((ValueError, TypeError), match=words):
        steady(**POINT, **given)


def test_an_oscillating_lesion_reaches_nothing_but_has_its_course():
    case = NAMED["oscillation"]
    said = sweep(text_of(case, dynamics={"times": case["times"]})).stderr
    found = load()
    assert "oscillates" in said and found.status == 2 and found.n_equilibria == 1
    assert np.isnan(found.L) and np.isfinite(load(group="dynamics").L).all()
    assert "oscillates" in "".join(
        vars(plaque("steady", "s.toml"))[key] for key in ("stdout", "stderr")
    )
    with pytest.warns(SolverWarning, match="oscillates"):
        assert steady(**laws_of(case), **case["parameters"])["status"] == 2


def test_cells_outgrow_their_losses_just_beyond_their_rate():
    text = "[rates]\nproliferation = 'rho'\n[axes]\nrho = [1.2, 1.249, 1.251, 3]"
    said = sweep(PARAMETERS + text).stderr
    assert "outgrow" in said and "rho = 1.251" in said
    assert load().status.values.tolist() == [1, 1, 2, 2]


def test_cells_that_just_replace_themselves_do_not_oscillate():
    rates = {"recruitment": "1 / (1 + M)", "proliferation": 1.25}
    with pytest.warns(SolverWarning, match="outgrow"):
        assert steady(**POINT, J=24, rates=rates)["status"] == 2


@pytest.mark.parametrize("section", ["", IN_TIME])
@pytest.mark.parametrize(
    ("law", "words"),
    [
        ("death = '1 - s * a'", "death is negative in class 51"),
        ("emigration = 'sqrt(1 - s * a)'", "emigration is not finite in class 51"),
        ("recruitment = '1 - s'", "recruitment is negative"),
    ],
)
def test_a_bad_rate_is_named_with_its_class_and_its_first_point(law, words, section):
    said = sweep(f"{PARAMETERS}{section}[rates]\n{law}\n[axes]\ns = [0.5, 2, 3]").stderr
    assert words in said and "s = 2" in said
    assert load().status.values.tolist() == [1, 4, 4]


def test_a_rate_that_turns_negative_on_the_way_is_found():
    with pytest.warns(SolverWarning, match="death is negative"):
        found = simulate([0.1, 5], sigma_L=[0.01, 8], sigma_H=1, rates={"death": "1 - L"})
    assert found["status"].tolist() == [1, 4]


@pytest.mark.parametrize("section", ["", IN_TIME])
def test_an_amount_that_turns_negative_is_a_failure(section):
    text = f"{PARAMETERS}{section}[equations]\nP = 'L - s * M - P'\n[axes]\ns = [0.1, 20]"
    assert "P turns negative" in sweep(text, code=3).stderr
    assert load().status.values.tolist() == [1, 3]


def test_a_point_without_an_answer_says_why():
    path = write(PARAMETERS + "[rates]\ndeath = '1 - 2 * a'")
    for command in (["steady"], ["simulate", "--times=1"]):
        assert "death is negative in class 51" in plaque(*command, path, code=2).stderr
