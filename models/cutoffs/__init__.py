"""The cut-off rule as data: its table, the site that applies it, and the problem that it routes.

With `routing = "cutoffs"`, one table of cut-offs sends blocks and stock on in all realisations of
the deposit, and knows nothing of later periods. `table.py` defines that table, and is the place to
start reading. The code that follows a table, and that fits one to a schedule, is in
`heuristics/cutoffs/`.
"""
