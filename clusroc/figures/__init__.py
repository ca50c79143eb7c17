"""Plain frames and arrays in; figures out."""
