"""The default test. docs/equations.md has its equations, and follows one pair through them.

*Tempering* turns a series into an AR(1) one whose coefficient is known, so that the tables hold for
it. `fit` regresses the series on its own past and on its `shapes`, by `regression`. `looks` filters
what is left into two AR(1) series, a fast one and a slow one: each is a *look*. `pair` correlates
the looks of two series, and `null` reads the p-value from the table.
"""
