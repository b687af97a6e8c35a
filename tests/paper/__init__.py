"""The paper's experiments as benchmarks."""
