"""Device memory and kernel launches, on a GPU or on the emulator."""
