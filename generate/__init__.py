"""Simulate and tabulate. Only the names below are public."""

from critcorr.generate.build import generate_tables
from critcorr.generate.simulation import simulate

__all__ = ["generate_tables", "simulate"]
