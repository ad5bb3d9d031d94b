"""Reading I-V curves from the files that laboratories have.

A file goes to one of the readers in `formats`. The general one finds its tables (`layout`), cuts them into curves
(`columns`), and settles their signs, units and conditions (`meaning`). `notation` knows the spellings.
Wherever a file can be read in several ways, each way is given a weight of `evidence`.
"""

from ivbench.files.importer.formats.readers import Reader
from ivbench.files.importer.options import CHOICES, ImportOptions
from ivbench.files.importer.previews import Preview, preview
from ivbench.files.importer.sources import Failure, read, read_all

__all__ = ["CHOICES", "Failure", "ImportOptions", "Preview", "Reader", "preview", "read", "read_all"]
