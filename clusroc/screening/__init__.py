"""Many markers on one design, ranked."""
