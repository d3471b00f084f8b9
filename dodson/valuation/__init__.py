"""Premiums, reserves and cash flows of a policy book."""
