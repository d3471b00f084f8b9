"""Premiums, reserves and cash flows of a policy book, and the analyses built on them."""
