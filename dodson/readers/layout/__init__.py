"""From a sheet of cells to a table's observations, or to the records of a book."""
