"""Policyholders' share of good experience: adjusted-rate settlements and surplus schemes."""
