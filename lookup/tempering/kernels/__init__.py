"""`fit`, `shapes` and `regression` again, compiled for large batches. Start at `batch`.

Each function follows the plain one of its name, and a test holds their results equal.
"""
