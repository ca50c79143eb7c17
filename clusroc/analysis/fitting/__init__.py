"""From a table to a fitted model: the named models, ``auto``, and the estimated parameters."""
