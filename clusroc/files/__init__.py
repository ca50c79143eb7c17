"""Tables from files as people save them.

1. ``source`` unpacks a file and tells its format, and a module of ``formats`` reads it.
2. ``layout`` finds the table among titles and totals, and rearranges it if asked to.
3. ``columns`` turns each column's cells into numbers or labels.
4. ``checks`` looks for what can be read but would mislead, also in a user's DataFrame.
"""

from clusroc.files.reader import read_table

__all__ = ["read_table"]
