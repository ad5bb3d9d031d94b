import pytest

import ivbench


@pytest.fixture
def read_text(tmp_path):
    def read(text, name="cell.txt", **options):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return ivbench.read(path, **options)

    return read
