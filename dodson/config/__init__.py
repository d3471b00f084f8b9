"""The assumptions of a run, as `dodson.toml` states them."""

FILE_NAME = "dodson.toml"
