"""What the benchmark scripts share: arguments, measurement and reports."""
