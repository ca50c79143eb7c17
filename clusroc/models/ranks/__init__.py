"""The rank model: an ordinal probit regression with a scale per class."""
