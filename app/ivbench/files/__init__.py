"""Run folders, import, export and reports."""
