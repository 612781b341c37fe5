"""The order of the lines in a sweep file must never put a value under another name."""

import os

import numpy as np
import pytest
from helpers import datasets, held_sweep, load, plaque, sweep

SECTIONS = {
    "constants": ["b = 2", "c = 3"],
    "parameters": ["J = 2", "kappa = '10 * b'", "gamma = '0.1 * sigma_H'"],
    "rates": ["death = '1 + a / c'", "emigration = 'gamma * (1 + u + v)'"],
    "equations": ["P = '1 - P'", "Q = '2 - Q'"],
    "axes": ["sigma_L = { from = 1, to = 3, points = 8 }", "sigma_H = [1, 2, 3, 4]"],
    "drugs": ["u = { half_life = 1 }", "v = { half_life = 2 }"],
    "derived": [
        "one = 'final(1 + 0 * L)'",
        "two = 'final(2 + 0 * L)'",
        "three = '3 + 0 * L'",
        "four = '4 + 0 * L'",
    ],
    "dynamics": ["times = [1]", "tolerance = 1e-3"],
}
FIELDS = ["L", "M", "P", "Q", "dL_db", "dL_dc", "dL_dk_L", "dL_dk_H", "dynamics/L", "dynamics/M"]


def text(reversed_section=None, sections=SECTIONS):
    def ordered(name, items):
        return items[::-1] if name == reversed_section else items

    parts = [f"[{name}]\n" + "\n".join(ordered(name, lines)) for name, lines in sections.items()]
    parts.append(f"[output]\nfields = {ordered('fields', FIELDS)}")
    return "\n".join(ordered("sections", parts)) + "\n"


@pytest.mark.parametrize("is_in_place", [False, True])
@pytest.mark.parametrize("section", [*SECTIONS, "fields", "sections"])
def test_shards_in_another_order_are_refused_or_give_the_same_result(section, is_in_place):
    sweep(text(), name="whole")
    mode = ["--in-place"] if is_in_place else []
    sweep(text(), "--shard=0/2", *mode)
    is_refused = section in ("equations", "axes", "derived")
    second = sweep(text(section), "--shard=1/2", *mode, code=2 * (is_refused and is_in_place))
    parts = ["--in-place", "--verify"] if is_in_place else [f"s.shard-{i}-of-2.h5" for i in (0, 1)]
    merged = plaque("merge", *parts, "-o", "s.h5", code=2 * is_refused)
    if is_refused:
        assert "another order" in second.stderr + merged.stderr and not os.path.exists("s.h5")
    else:
        assert datasets("s.h5") == datasets("whole.h5")


def test_a_run_resumes_only_with_its_results_in_their_order():
    axes = [f"{name} = {{ from = 1, to = 3, points = 70 }}" for name in ("sigma_L", "sigma_H")]
    sections = SECTIONS | {"axes": axes}
    with held_sweep(text(None, sections)) as run:
        run.kill()
    assert "`three` there in the place of `four`" in sweep(text("derived", sections), code=2).stderr
    assert "resumed" in sweep(text("rates", sections)).stderr
    for value, name in enumerate(["one", "two", "three", "four"], 1):
        np.testing.assert_array_equal(load()[name], value)


def test_results_of_the_whole_course_do_not_change_places():
    """Nothing but the layout shows their order."""
    sections = SECTIONS | {"derived": SECTIONS["derived"][:2]}
    sweep(text(None, sections), "--shard=0/2")
    sweep(text("derived", sections), "--shard=1/2")
    said = plaque("merge", *(f"s.shard-{i}-of-2.h5" for i in (0, 1)), "-o", "s.h5", code=2).stderr
    assert "another order" in said
