"""One module for each file format: bytes in; rows of cells or typed columns out."""
