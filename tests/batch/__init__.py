"""The runner, plain runs and grids. These tests start kernels."""
