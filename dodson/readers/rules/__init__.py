"""What must hold in canonical rows. A run, `dodson check` and a notebook all apply these rules."""
