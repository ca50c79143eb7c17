"""Delta method, bootstrap, jackknife, intervals and parallel batches. Private."""
