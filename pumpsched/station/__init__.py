"""Dispatch within one station of parallel pumps: which to run, and at what speeds."""
