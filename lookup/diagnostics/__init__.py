"""Tests of what a method assumes, and the papers' statistics of one series."""
