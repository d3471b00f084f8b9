"""Regulatory capital: the standard formula, and the simple margin."""
