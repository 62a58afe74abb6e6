"""The upper bound of a feasibility study: after tax, and over every life and purchase.

A strategy is a mine's life together with what it buys. `life_problem.py` states the relaxation for
one life, and why its bound holds. `decomposition.py` solves that relaxation, with the help of
`master.py` and `recourse.py`. `tree.py` branches on the life and the purchases, and proposes the
strategies that are worth a search. `pyomo_study.py` states the same decisions as one MIP.
"""
