"""Finding the shapes that series share: trends, steps, shocks, dips and cycles.

`screen` lets most pairs go after a quick look. For the others, `search` adds one shape at a time
to one `fit`: the best of the `offers` from the dictionary in `families`. Here `series` has the
shape (rows, members, n). The *members* are the two series of each pair.
"""
