"""The MPS format, in its fixed and free forms."""
