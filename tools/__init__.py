"""Helpers for working on Dodson. They are not installed with it."""
