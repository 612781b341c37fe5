"""Large J: `plaque bench`, and solves that threads share."""

import numpy as np
import pandas as pd
from helpers import POINT, SMALL, files, load, plaque, sweep, write
from matplotlib.image import imread


def test_bench_writes_a_table_and_a_picture():
    done = plaque("bench", "--J", "100,1e3,4e3", "--set", "sigma_L=4", "-o", "out")
    table = pd.read_csv("out/j-scaling.csv")
    assert list(table.columns[:5]) == ["method", "J", "seconds", "steps", "error"]
    assert list(table.method.unique()) == ["steady", "implicit", "cohort"] and len(table) == 9
    assert (table.seconds > 0).all() and table.error.between(1e-17, 1e-5).all()
    assert (table.reference != table.method).all()
    implicit = table[table.method == "implicit"]
    assert implicit.steps.is_monotonic_increasing
    fitted = np.polyfit(np.log(implicit.J[1:]), np.log(implicit.seconds[1:]), 1)[0]
    assert f"implicit  slope {fitted:.2f} from J = 1000" in done.stdout
    assert imread("out/j-scaling.png").shape[1] > 1000


def test_bench_skips_by_name_and_refuses_bad_input():
    done = plaque("bench", "--J", "10,1e7", "--method", "implicit")
    assert "skipped implicit at J = 10000000" in done.stderr
    assert list(pd.read_csv("j-scaling.csv").J) == [10]
    none = ["--set", "delta_H=0", "--set", "sigma_H=30", "--method", "steady", "-o", "none"]
    assert "no steady state" in plaque("bench", *none, code=3).stderr
    for bad in (["--J", "0"], ["--J", "2.5"], ["--set", "J=5"], ["--tolerance", "1"]):
        plaque("bench", *bad, "-o", "bad", code=2)
    assert "bad" not in files()


def test_bench_measures_the_laws_of_a_file():
    # Its formula must follow J: at J = 20 no equilibrium is left.
    fixed = '[parameters]\nsigma_L = 2.5\nsigma_H = 1\ndelta_H = "0.01 * (J > 30)"\nJ = 100\n'
    laws = '[rates]\ndeath = "1 + 3 * a^4"\n'
    plaque("bench", write(fixed + laws), "--J", "50,200")
    table = pd.read_csv("j-scaling.csv")
    assert list(table.method) == ["steady"] * 2 + ["implicit"] * 2
    assert list(table.reference) == ["implicit"] * 2 + ["finer"] * 2
    assert table.error.between(1e-17, 1e-5).all() and (table.steps > 0).all()
    steady = ["--J", "20,50", "--method", "steady,cohort", "--set", "sigma_H=30"]
    said = plaque("bench", "s.toml", *steady).stderr
    assert "skipped steady at J = 20" in said and "skipped cohort at J = 50" in said
    assert list(pd.read_csv("j-scaling.csv").J) == [50]

    write(fixed + laws + "[dynamics]\ntimes = [0.01]\n")
    plaque("bench", "s.toml", "--J", "200", "--method", "implicit")
    assert pd.read_csv("j-scaling.csv").steps.item() < table.steps.iloc[-1] / 3
    assert "takes one" in plaque("bench", write(SMALL), code=2).stderr


def test_helpers_change_no_bit_and_agree_with_the_cohorts():
    text = '[dynamics]\ntimes = [0.5, 2, 25]\nmethod = "{}"\n[output]\ndistribution = true'
    for name, method, threads in [("a", "implicit", 1), ("b", "implicit", 3), ("c", "cohort", 1)]:
        sweep(text.format(method), *POINT, "--set", "J=7e4", "--threads", threads, name=name)
    alone, helped, cohort = (load(f"{name}.h5", group="dynamics").m_j for name in "abc")
    assert alone.equals(helped)
    assert (abs(alone - cohort).max("j") < 1e-5 * cohort.max("j")).all()
