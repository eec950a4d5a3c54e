"""The sign-flip test behind `corr_test` and method "spectral". docs/flips.md derives it.

In an orthonormal basis, r is the sum of the products of two series' coefficients. Those products
are its *weights*. For unrelated series each weight's sign is close to a fair coin, and p is the
chance that weights with random signs sum to as much. A shape that both series have would tie the
signs together, so it is split off first and gets a single coin. Read `weights`, then `shared`.
"""
