import json
import os
from pathlib import Path

import pytest

from tests.support import read_table


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("BINHETOP_DATA")
    if not folder or not Path(folder, "truth").is_dir():
        pytest.skip("needs the real data: set BINHETOP_DATA to the folder that holds truth/")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def cases(data):
    return json.loads((data / "truth" / "cases.json").read_text())


@pytest.fixture
def texas(data):
    return read_table(data / "truth" / "texas_2022_math_g6.csv")
