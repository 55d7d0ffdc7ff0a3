"""Least-cost, audited pump schedules for EPANET water networks."""
