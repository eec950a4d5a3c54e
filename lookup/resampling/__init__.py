"""The tests that search: over lags, or over the cells of a field. They share one resampling."""
