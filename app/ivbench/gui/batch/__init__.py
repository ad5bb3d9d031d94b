"""The Screening view: cells ranked against their mean cell."""

from ivbench.gui.batch.view import BatchView

__all__ = ["BatchView"]
