"""Electricity prices over time, and their readers."""
