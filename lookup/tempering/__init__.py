"""The default test: turn each series into an AR(1) one, then ask the table. See docs/methods.md.

`fit` models one series, with the `shapes` that it finds by `regression`. `looks` gives its
innovations a known memory. `pair` sums their products, and `null` reads the p-value from the table.
"""
