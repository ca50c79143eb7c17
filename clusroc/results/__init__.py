"""The base of every result, and tables as text and HTML."""
