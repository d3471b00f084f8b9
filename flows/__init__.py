"""Prefect flows, and the ways they start."""
