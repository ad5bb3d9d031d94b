"""`ivbench init`."""

from pathlib import Path
from typing import Annotated

import typer

from ivbench.cli.console import out
from ivbench.storage import write_atomically


def init(folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path()) -> None:
    """Write commented example configs. A file that exists is left as it is."""
    from ivbench.config import example_configs

    for example in example_configs().values():
        target, text = folder / example.name, example.read_text(encoding="utf-8")
        if target.exists():
            out.print(f"Kept  {target}, which exists", soft_wrap=True)
        else:
            write_atomically(target, text)
            out.print(f"Wrote {target}: {text.partition(chr(10))[0].lstrip('# ')}", soft_wrap=True)
    out.print(f"\nTry one with: ivbench check {folder / 'smu-only.toml'} --simulate", soft_wrap=True)
