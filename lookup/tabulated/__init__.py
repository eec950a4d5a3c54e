"""The small lookup: interpolation, `pvalue`, `critical_value` and the papers' tests."""
