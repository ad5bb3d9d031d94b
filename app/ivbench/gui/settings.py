"""What the window remembers from one day to the next."""

import logging
import os
from pathlib import Path
from typing import Any

import platformdirs
from pydantic import BaseModel, Field

from ivbench.errors import StorageError
from ivbench.storage import write_atomically

log = logging.getLogger("ivbench.gui")


def settings_file() -> Path:
    return Path(os.environ.get("IVBENCH_SETTINGS_DIR") or platformdirs.user_config_dir("ivbench")) / "window.json"


class Settings(BaseModel):
    """`setup` is the last valid config in the forms. `last_run` is kept until that run is complete."""

    setup: dict[str, Any] | None = None
    config_path: str = ""
    data_folder: str = Field(default_factory=lambda: str(platformdirs.user_documents_path() / "ivbench"))
    batch: str = ""
    simulate: bool = True
    speed: str = ""
    theme: str = ""
    geometry: str = ""
    last_run: str = ""
    newest_run: str = ""

    @classmethod
    def load(cls) -> "Settings":
        """The defaults, if the file is missing or damaged."""
        try:
            return cls.model_validate_json(settings_file().read_bytes())
        except (OSError, ValueError):
            return cls()

    def save(self) -> None:
        """A failure is only logged, since it must never stop a measurement."""
        try:
            write_atomically(settings_file(), self.model_dump_json(indent=2))
        except StorageError as error:
            log.warning("The set-up will not be remembered. %s", error)
