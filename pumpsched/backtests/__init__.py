"""Backtests: planning day after day, beside the own controls living through the same days."""
