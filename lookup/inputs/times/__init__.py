"""Times: the period that each value stands for, and which values meet. Start at `joining`."""
