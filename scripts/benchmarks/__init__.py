"""The parts of `scripts/benchmark.py`. Each has a `run` that yields rows of a table."""
