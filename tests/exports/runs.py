"""Simulated runs to export, and the command as a user calls it."""

import sys

import pytest

from ivbench.acquisition.session import Session
from ivbench.cli.main import main
from tests.acquisition.runs import make_config

AWKWARD_NAME = "=1+1 <b>µ$x$"


def simulate(folder, *sweeps, name="cell", seed=1, **changes):
    config = make_config(*sweeps, sample__name=name, **changes)
    assert Session(config, folder, simulate=True, seed=seed, analyse=False).run().state == "complete"
    return folder


def ivbench(*arguments):
    """The exit status."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "argv", ["ivbench", *map(str, arguments)])
        main()
    return stop.value.code


def pdf_text(path):
    return "".join(page.extract_text() for page in pytest.importorskip("pypdf").PdfReader(path).pages)
