"""Hypothesis I: is the slope on a fixed x more than the noise in y would give?

`slope` is the whole test, and docs/methods.md has its equations. `terms` says what is fitted beside
x, and which predictors count as fixed by themselves. `student` is a quick Student's distribution.
`kendall` has Sen's slope and Mann and Kendall's score.
"""
