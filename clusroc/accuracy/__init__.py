"""K distributions or a table of counts in; HUM, fractions and thresholds out: pure array functions."""
