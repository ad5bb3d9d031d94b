"""A released import path. The code is in `ivbench.output.exports`."""

from ivbench.output.exports import export

__all__ = ["export"]
