"""Many small LPs of one pattern, each iterated by one block. `slab.Slab` is the entry."""
