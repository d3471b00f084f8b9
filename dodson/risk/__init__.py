"""The risk that claims outrun premiums and capital."""
