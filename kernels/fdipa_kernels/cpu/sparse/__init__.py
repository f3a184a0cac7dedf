"""Storage formats for the constraint matrix, and products with it."""
