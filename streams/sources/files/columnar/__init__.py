"""Large delimited tables, read a block of columns at a time. Doubtful rows take the ordinary path."""
