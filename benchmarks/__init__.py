"""Measurements that the docs quote. Run them with `make bench` and `make calibrate`."""
