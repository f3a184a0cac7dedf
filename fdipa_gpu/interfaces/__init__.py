"""The solver behind other libraries' interfaces. Each submodule imports its own library."""
