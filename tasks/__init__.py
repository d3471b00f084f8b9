"""The steps of a run. Each takes and returns paths and ids."""
