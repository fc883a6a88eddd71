"""Where the real measurements are at hand, no test of them may skip."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SKIPPING = """
import pytest

@pytest.fixture(scope="session")
def absent(): pytest.skip()

def test_runs(real_data): pass
def test_of_other_things(): pytest.skip()

def test_in_the_body(real_data): pytest.skip()
def test_by_import(real_data): pytest.importorskip("no_such_package")
def test_by_fixture(absent, real_data): pass
@pytest.mark.skipif(True, reason="")
def test_by_mark(real_data): pass
@pytest.mark.parametrize("case", [])
def test_without_cases(real_data, case): pass
@pytest.mark.xfail
def test_expected_to_fail(real_data): assert False
"""
WHOLE_FILE = """
import pytest
pytest.importorskip("no_such_package")
def test_anything(real_data): pass
"""


@pytest.mark.parametrize("at_hand", [True, False])
def test_every_way_to_skip_fails_only_where_the_data_is(tmp_path, at_hand):
    tests = tmp_path / "checkout" / "tests"
    tests.mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "conftest.py", tests)
    (tests / "test_each.py").write_text(SKIPPING)
    (tests / "test_whole_file.py").write_text(WHOLE_FILE)
    if at_hand:
        (tmp_path / "shared" / "data").mkdir(parents=True)
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-rfE", "--continue-on-collection-errors", tests],
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        cwd=tests,
    )
    failed = set(re.findall(r"^(?:FAILED|ERROR) (?:\S+::)?(\w+)", run.stdout, re.MULTILINE))
    skipping = {*re.findall(r"def (\w+)", SKIPPING)[3:], "test_whole_file"}
    assert (run.returncode, failed) == ((1, skipping) if at_hand else (0, set())), run.stdout
