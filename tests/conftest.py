import os
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

REAL_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's measurements, which the project does not ship."""
    if not REAL_DATA.is_dir():
        pytest.skip("the real measurements are not in ../shared/data")
    return REAL_DATA


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder. Any traceback fails the test."""
    from vnacal.cli.app import app

    monkeypatch.chdir(tmp_path)

    def run(*arguments, input=None):
        words = [os.fspath(a) if isinstance(a, Path) else str(a) for a in arguments]
        return CliRunner().invoke(app, words, input=input, catch_exceptions=False)

    return run
