"""The Review page: open a run or data files, refit, exclude points, compare methods and export."""
