"""Premiums set by what buyers will pay."""
