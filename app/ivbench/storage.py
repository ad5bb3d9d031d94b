"""Replacing a file so that readers see the old one or the new one, never half of either."""

import contextlib
import json
import math
import os
import threading
import time
from pathlib import Path
from typing import Any

from ivbench.errors import StorageError

_RETRY_S = 0.05


def write_atomically(path: Path, content: bytes | str, patience_s: float = 1.0) -> None:
    """Write beside `path`, then rename over it, waiting `patience_s` for a program that holds it. Text is UTF-8."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        _replace(temporary, path, patience_s)
    except OSError as error:
        with contextlib.suppress(OSError):
            temporary.unlink()
        raise storage_error(path, error) from error


def _replace(source: Path, target: Path, patience_s: float) -> None:
    """On Windows a virus scanner, a sync client or a reader blocks the rename for a while."""
    for _ in range(round(patience_s / _RETRY_S)):
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(_RETRY_S)
    source.replace(target)


def storage_error(path: Path, error: OSError) -> StorageError:
    if isinstance(error, PermissionError):
        cure = "Close it in any program that holds it open, such as Excel, or choose a folder that you may write to."
    else:
        cure = "Check that the disk has free space and that the path is right."
    return StorageError(f"Cannot write {path}: {error.strerror or error}. {cure}")


def strict_json(data: Any, indent: int | None = 2) -> str:
    """JSON that any parser accepts: null stands for what is infinite or not a number."""
    return json.dumps(plain_data(data), indent=indent, allow_nan=False)


def plain_data(data: Any) -> Any:
    """Built-in types only, with None for what is infinite or not a number."""
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, dict):
        return {key: plain_data(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain_data(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
