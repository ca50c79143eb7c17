"""Plain frames and arrays in; text, HTML and figures out. Private."""
