"""What is computed for each marker of a study, and for each pair of markers."""
