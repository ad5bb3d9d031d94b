"""Reading I-V curves from the files that laboratories have.

A file becomes lines (sheets), then tables of named columns (tables, headings), then pairs of voltage and current
(pairing, unnamed), then single curves (traces), which get their signs, units and conditions (assembly).
"""

from ivbench.files.importer.options import CHOICES, ImportOptions
from ivbench.files.importer.previews import Preview, preview
from ivbench.files.importer.sources import Failure, read, read_all

__all__ = ["CHOICES", "Failure", "ImportOptions", "Preview", "preview", "read", "read_all"]
