"""Prefect flows, and the ways they start."""

from flows.environment import configure_prefect

# Before any module here can import Prefect.
configure_prefect()
