"""Run folders and the importer: bytes in and out, with no layout."""
