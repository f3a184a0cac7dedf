"""Test problems with known answers, for the benchmarks and the tests."""
