"""The results file of `fdipa batch`, which grows by a record at a time and can be resumed."""
