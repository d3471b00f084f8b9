"""The run store and the DuckDB file that is published from it."""
