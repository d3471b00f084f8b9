"""The assumptions of a run, as `dodson.toml` states them."""
