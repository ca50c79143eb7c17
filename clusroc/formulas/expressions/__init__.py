"""From the text of a formula to trees of arithmetic, which a saved rule can hold without holding code.

1. `parsing` turns text into a syntax tree.
2. `crossing` expands the tree's ``+``, ``*`` and ``:`` into a list of terms.
3. `compiler` works out what each variable of a term stands for (`values`), with the functions of
   `arithmetic`, `bases`, `factors` and `foreign`.
4. `columns` codes the terms as named design columns, each a tree of `nodes` over the fixed `operations`.
5. `stored` writes those nodes as data, and reads them back.
"""
