"""What a fit looks like inside: its distributions, influential clusters and Box-Cox profile."""
