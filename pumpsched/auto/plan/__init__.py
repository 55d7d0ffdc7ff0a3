"""Solving the model of a day, and rounding its answer to runs."""
