"""Finding the table among a sheet's titles, units, totals and footnotes."""
