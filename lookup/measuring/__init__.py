"""Pairs of series as plain arrays, their r and n, and the outcome that every test fills in."""
