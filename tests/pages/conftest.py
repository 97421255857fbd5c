import shutil
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from afcore.datasets import physionet

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def open_page():
    """Run one page's script by itself, with these link parameters."""

    def run(name, **parameters):
        app = AppTest.from_file(str(ROOT / "pages" / f"{name}.py"), default_timeout=120)
        app.query_params.update(parameters)
        assert not app.run().exception
        return app

    return run


@pytest.fixture
def downloaded(data):
    shutil.copytree(data / "aftdb", physionet.cache_folder(), copy_function=shutil.copyfile)
