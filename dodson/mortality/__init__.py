"""Mortality tables: from published groups, counts and laws to a rate for every age and year."""
