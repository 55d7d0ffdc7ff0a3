"""Grids of runs: their configs, executors, store and statistics."""
