"""Risk-free curves: market quotes, carried on to an ultimate forward rate."""
