"""Judging a fit: its residuals, the status of each parameter, and what its reader should know."""
