"""Arithmetic on series held as the rows of a plain array. Nothing here checks or warns."""
