"""Dodson: mortality tables and life policy valuations."""
