import pytest

import ivbench
from tests.exports.runs import AWKWARD_NAME, simulate


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """Three temperatures, each with a pair of scans and a track."""
    folder = simulate(
        tmp_path_factory.mktemp("exports") / "run",
        {"kind": "light", "points": 40, "direction": "both"},
        {"kind": "track", "duration_s": 10.0},
        name=AWKWARD_NAME,
        plan__temperatures_C=[25.0, 35.0, 45.0],
    )
    return ivbench.analyse_run(folder)
