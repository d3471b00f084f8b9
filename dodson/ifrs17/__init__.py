"""IFRS 17's general model: groups of contracts, their measurement and its roll-forward."""
