"""Write the section of the config that a file needs: Dodson's best reading of it, and what it must ask."""
