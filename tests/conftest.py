import os
import signal
from collections import Counter

import pytest

# A shell starts a background job with SIGINT ignored, and the programs under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

pytest.register_assert_rewrite("brakes", "helpers", "combinations")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


CHECKS = Counter()


def pytest_runtest_logreport(report):
    if report.when == "teardown":
        CHECKS.update(dict(report.user_properties).get("checks", {}))


def is_whole_run(session):
    """Whether every test has passed, with the usual seeds."""
    config = session.config
    choices = ("keyword", "markexpr", "deselect", "ignore", "lf")
    is_chosen = config.args != config.getini("testpaths") or any(
        config.getoption(choice, None) for choice in choices
    )
    is_worker, only_lists = hasattr(config, "workerinput"), config.option.collectonly
    has_seeds = "PLAQUE_SEEDS" in os.environ
    return not (is_chosen or is_worker or only_lists or has_seeds or session.testsfailed)


@pytest.hookimpl(wrapper=True)
def pytest_runtestloop(session):
    outcome = yield
    if is_whole_run(session):
        from combinations.counts import too_rare

        if rare := too_rare(CHECKS):
            counts = ", ".join(f"{name} ({CHECKS[name]})" for name in rare)
            pytest.exit(f"checks of combinations ran too seldom: {counts}", returncode=1)
    return outcome


def pytest_terminal_summary(terminalreporter):
    if CHECKS:
        terminalreporter.write_line(f"checks of combinations: {dict(sorted(CHECKS.items()))}")
