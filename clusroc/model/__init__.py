"""Arrays in; REML estimates and their covariance out. Private."""
