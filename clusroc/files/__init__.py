"""Tables from files as people save them.

``source`` unpacks a file and tells its format. ``delimited`` and the workbook readers give a ``grid`` of
cells, in which ``layout`` finds the table; ``stored`` and ``r`` give typed columns. ``columns`` then
interprets each: plain numbers in bulk (``numerals``, ``plain``), anything else by its distinct ``entries``.
"""

from clusroc.files.reader import read_table

__all__ = ["read_table"]
