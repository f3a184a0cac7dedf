"""The interior-point method FDIPA-LP: its iteration, and the code that sets it up and runs it."""
