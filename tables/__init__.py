"""The shipped Parquet files, their schema and I/O (`store`) and their reference scale (`scale`)."""
