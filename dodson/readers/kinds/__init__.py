"""From observations or records to the canonical rows of each kind of file."""
