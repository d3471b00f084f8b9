"""An insurer's own table: a reference table, moved towards the insurer's experience."""
