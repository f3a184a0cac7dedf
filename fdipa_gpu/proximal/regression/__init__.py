"""The LASSO, by coordinate descent on a working set of columns."""
