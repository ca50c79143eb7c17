"""The ``plot`` methods of the fit and its results, as mixins. Each loads matplotlib only when called."""
