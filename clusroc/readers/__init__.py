"""Reader studies: several readers rate the same cases, under one modality or several."""
