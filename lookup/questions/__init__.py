"""One file for each public question."""
