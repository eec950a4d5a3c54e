"""What every question runs on: its options, r and n, the test of some pairs, and batches."""
