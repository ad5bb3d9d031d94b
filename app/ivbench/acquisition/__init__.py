"""The sweep engine and the bench it drives."""
