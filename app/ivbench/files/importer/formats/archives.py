"""Zip archives of files or of runs. They are unpacked into a temporary folder, and read as that folder would be."""

import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ivbench.errors import DataError
from ivbench.files.importer.layout.limits import MAX_BYTES, refuse_above
from ivbench.files.importer.layout.workbooks import ZIP_MARK, office_kind

_MOST_MEMBERS = 50_000
_MOST_BYTES = 5 * MAX_BYTES
_ENCRYPTED = 0x1
_NOT_IN_A_NAME = re.compile(r'[<>:"|?*\x00-\x1f]|[. ]$')
_WINDOWS_DEVICE = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)", re.I)


def is_archive(path: Path) -> bool:
    """A workbook is a zip file too, and is none."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            if file.read(2) != ZIP_MARK[:2]:
                return False
        with zipfile.ZipFile(path) as archive:
            return office_kind(archive) is None
    except (OSError, ValueError, zipfile.BadZipFile, NotImplementedError):
        return path.suffix.lower() == ".zip" and path.exists()


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="ivbench-", ignore_cleanup_errors=True) as folder:
        try:
            with zipfile.ZipFile(path) as archive:
                _unpack(archive, Path(folder))
        except DataError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError) as error:
            raise DataError(
                f"The zip archive cannot be unpacked ({error}). Unpack it yourself, or make it again."
            ) from None
        yield Path(folder)


def _unpack(archive: zipfile.ZipFile, folder: Path) -> None:
    members = [member for member in archive.infolist() if not member.is_dir()]
    refuse_above(len(members), _MOST_MEMBERS, "files")
    refuse_above(sum(member.file_size for member in members) // 10**6, _MOST_BYTES // 10**6, "MB when unpacked")
    if any(member.flag_bits & _ENCRYPTED for member in members):
        raise DataError("The zip archive has a password. Unpack it first.")
    for member in members:
        # No name may lead out of the folder.
        parts = [_safe(part) for part in re.split(r"[/\\]", member.filename) if part.strip(".")]
        target = folder.joinpath(*parts or ["_"])
        while target.exists():
            target = target.with_stem(f"{target.stem}+")
        target.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(member) as packed, target.open("wb") as file:
            shutil.copyfileobj(packed, file)


def _safe(name: str) -> str:
    return ("_" if _WINDOWS_DEVICE.match(name) else "") + _NOT_IN_A_NAME.sub("_", name)
