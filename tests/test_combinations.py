"""Faults hide where features meet. PLAQUE_SEEDS=1000:50000 tries those seeds in place of the first."""

import os
import re
from dataclasses import replace

import numpy as np
import pytest
from combinations.counts import RAN, ran
from combinations.laws import assert_near, check_point, check_same
from combinations.oscillations import add_results, check_results
from combinations.own_laws import SUMS, add_feedback, add_laws
from combinations.runs import run
from combinations.studies import add_study, check_same_results, check_study
from combinations.sweeps import IN_TIME, TREATMENT, Draw, draw, is_outside

SEEDS = range(*map(int, os.environ.get("PLAQUE_SEEDS", "0:250").split(":")))


@pytest.fixture(autouse=True)
def counted(record_property):
    """conftest.py adds up the counts of all processes, and holds them to `counts.FEWEST`."""
    RAN.clear()
    yield
    record_property("checks", dict(RAN))


def check_failures(sweep, result):
    """Every failure has a cause, and within two decades of the paper only the stated limits occur."""
    causes = re.findall(r"^  (\d+) points?.*?: (.*)", result.messages, re.MULTILINE)
    assert sum(int(count) for count, _ in causes) == (result.datasets["status"] == 3).sum()
    for _, cause in causes:
        is_singular = sweep.dynamics.get("method") == "continuum" and "distribution" in cause
        assert "earlier run" not in cause
        assert sweep.spread > 2 or is_singular or "more than three" in cause, result.messages


def check_long_treatment(sweep, point):
    """It ends at a stable equilibrium of the treated parameters, unless those make it oscillate."""
    treated = point | {
        "sigma_L": point["sigma_L"] * point["ldl_factor"],
        "sigma_H": point["sigma_H"] * point["hdl_factor"],
    }
    fields = {"fields": [*IN_TIME, "relaxation_time"]}
    asked = {"fields": [*fields["fields"], "behaviour"]}
    parameters = {n: v for n, v in sweep.alone(treated).parameters.items() if n not in TREATMENT}
    untreated = {"parameters": parameters, "branch": "all", "dynamics": {}, "treatments": []}
    ends = run(replace(sweep.alone(point), **untreated, output=asked)).at(0)
    # Without a loss an amount may escape, and a lesion that has never had LDL stays empty.
    is_bounded = point["delta_L"] > 0 and point["delta_H"] > 0
    if ends["status"] != 1 or not is_bounded or np.nanmax(ends["relaxation_time"]) > 1e8:
        return
    if ends["behaviour"] == 2:
        return
    endless = sweep.alone(point | {"t_start": point["t_start"] + 1, "t_stop": 1e12})
    dynamics = {"times": [1e11], "start": sweep.dynamics.get("start", "empty")}
    passing = [treatment for treatment in sweep.treatments if "t_stop" in treatment]
    late = run(replace(endless, dynamics=dynamics, output=fields, treatments=passing)).at(0)
    if late["status"] == 3 and sweep.spread > 2 or point["sigma_L"] == 0:
        return
    ran("a long treatment")
    assert late["status"] == 1
    nearest = np.nanargmin(abs(ends["L"] - late["dynamics/L"]))
    assert ends["stable"][nearest]
    # In a lesion that dies out, f has another limit than as the influx goes to 0.
    for name in IN_TIME if ends["L"][nearest] > 0 else IN_TIME[:-1]:
        end = ends[name][nearest]
        assert_near(late[f"dynamics/{name}"], end, 1e-5 * end + 1e-100, f"late {name}")


def check_single_in_place(sweep, double):
    """Shards in place store what a single run does, rounded or else reported."""
    single = run(replace(sweep, output=sweep.output | {"precision": "single"}), shards=2)
    ran("single precision in place")
    is_lost = single.datasets["status"] != double.datasets["status"]
    assert (single.datasets["status"][is_lost] == 3).all()
    assert not is_lost.any() or "single precision" in single.messages
    for name, values in single.datasets.items():
        expected = double.datasets[name][~is_lost].astype(values.dtype)
        assert_near(values[~is_lost], expected, 0, f"single {name}")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sweep_of_random_features(seed):
    check_sweep(draw(seed), seed)


# Seed 435 has a derivative that is 0 only because its terms cancel.
@pytest.mark.parametrize("seed", sorted({*SEEDS[::3], 435}))
def test_the_same_under_random_laws(seed):
    sweep = draw(seed)
    add_laws(Draw(seed + 3 * 10**9), sweep)
    check_sweep(sweep, seed // 3)


@pytest.mark.parametrize("seed", SEEDS[2::6])
def test_the_same_under_feedback(seed):
    sweep, rng = draw(seed), Draw(seed + 5 * 10**9)
    add_laws(rng, sweep)
    add_feedback(rng, sweep)
    check_sweep(sweep, seed // 6)


@pytest.mark.parametrize("seed", SEEDS[3::5])
def test_the_same_with_sums_and_oscillations(seed):
    sweep, rng = draw(seed), Draw(seed + 7 * 10**9)
    if rng.chance(0.85):
        add_laws(rng, sweep)
        add_feedback(rng, sweep, SUMS if rng.chance(0.7) else SUMS[-1:])
    is_treated = {*sweep.parameters, *sweep.axes, *sweep.table} & set(TREATMENT)
    if rng.chance(0.6) and not is_treated:
        sweep.dynamics, sweep.treatments = {}, []
        sweep.output["fields"] = [name for name in sweep.output["fields"] if "/" not in name]
    add_results(rng, sweep)
    check_sweep(sweep, seed // 5)


@pytest.mark.parametrize("seed", SEEDS[4::25])
def test_the_same_on_a_grid_that_shares_its_search(seed):
    sweep, rng = draw(seed), Draw(seed + 6 * 10**9)
    add_laws(rng, sweep)
    if rng.chance(0.4):
        add_feedback(rng, sweep)
    point = rng.choice([point for point in sweep.points() if not is_outside(point)])
    sweep = replace(sweep.alone(point | {"J": 1 + point["J"] % 8}), dynamics={}, treatments=[])
    for name in TREATMENT:
        del sweep.parameters[name]
    sweep.output["fields"] = [name for name in sweep.output["fields"] if "/" not in name]
    names = rng.sample(["sigma_L", "sigma_H", "gamma", "c"], rng.choice([1, 2, 2]))
    for name in names:
        middle = (sweep.constants if name == "c" else sweep.parameters).pop(name) or 1
        side = 35 if len(names) == 2 else 300
        sweep.axes[name] = np.linspace(rng.choice([0, middle / 2]), 2 * middle, side).tolist()
    print(sweep.text())
    shared = run(sweep, shards=rng.choice([0, 2]))
    searched = run(replace(sweep, search="every point"))
    for index in range(0, len(shared.datasets["status"]), 3):
        check_same(sweep, shared.at(index), searched.at(index), f"on a shared grid at {index}")


@pytest.mark.parametrize("seed", [seed for seed in SEEDS[1::2] if draw(seed).dynamics])
def test_the_same_with_drugs_and_derived_results(seed):
    sweep, rng = draw(seed), Draw(seed + 4 * 10**9)
    if rng.chance(0.3):
        add_laws(rng, sweep)
    add_study(rng, sweep)
    check_sweep(sweep, seed // 2)


def check_sweep(sweep, seed):
    rng = Draw(-seed)
    print(sweep.text(), sweep.csv())
    points, result = sweep.points(), run(sweep)
    check_failures(sweep, result)
    for index, point in enumerate(points):
        check_point(sweep, point, result.at(index))
        if sweep.drugs:
            check_study(sweep, point, result.at(index))
        if "behaviour" in sweep.output["fields"]:
            check_results(sweep, point, result.at(index))

    if seed % 3 == 0:
        check_single_in_place(sweep, result)

    simd = rng.choice(["avx2", "scalar"])
    other = run(sweep, simd)
    check_failures(sweep, other)
    for index in range(len(points)):
        check_same(sweep, other.at(index), result.at(index), f"on {simd} at {index}")

    index = rng.choice([index for index, point in enumerate(points) if not is_outside(point)])
    alone = sweep.alone(points[index])
    print(alone.text())
    own = run(alone).at(0)
    assert own["status"] == result.at(index)["status"]
    check_same(sweep, own, result.at(index), "alone")
    if sweep.dynamics:
        finer = max(sweep.dynamics["tolerance"] / 30, 1e-10)
        fine = run(replace(alone, dynamics=sweep.dynamics | {"tolerance": finer})).at(0)
        check_same(sweep, own, fine, "against a finer tolerance")
        check_same_results(sweep, own, fine, "against a finer tolerance")
        if (
            sweep.output["distribution"]
            and sweep.dynamics["method"] == "implicit"
            and not sweep.rates
        ):
            by_cohorts = run(replace(alone, dynamics=sweep.dynamics | {"method": "cohort"})).at(0)
            check_same(sweep, own, by_cohorts, "by cohorts")
        if not sweep.drugs:
            check_long_treatment(sweep, points[index])
        elif not sweep.rates:
            fields = [name for name in sweep.output["fields"] if name != "profile"]
            laws = {"rates": {"proliferation": 0}, "output": sweep.output | {"fields": fields}}
            general = run(replace(alone, **laws)).at(0)
            in_time = {n: v for n, v in general.items() if n.startswith(("dynamics/", "status"))}
            if general["status"] == own["status"] and points[index]["sigma_L"] > 0:
                check_same(sweep, own, in_time, "against the general solver")
                check_same_results(sweep, own, general, "against the general solver")
