import importlib
import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The matrices are tiny: threads in the linear algebra only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if os.name == "nt":
    # Off screen, Qt finds no font there by itself, and would draw and measure empty boxes.
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(matplotlib.get_data_path(), "fonts", "ttf")))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip(f"the reference data is not at {SHARED_DATA}")
    return SHARED_DATA


def skip_unless_it_loads(module):
    """Wine lacks system calls that some libraries make on import. Anywhere else, such a failure is a fault."""
    try:
        importlib.import_module(module)
    except (ImportError, AttributeError) as error:
        if "WINEPREFIX" not in os.environ:
            raise
        pytest.skip(f"{module} does not load under Wine: {error}")


@pytest.fixture
def calamine():
    skip_unless_it_loads("python_calamine")


@pytest.fixture
def serial_ports():
    skip_unless_it_loads("serial.tools.list_ports")
