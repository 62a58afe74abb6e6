"""Following a table of cut-offs, and fitting a table to a schedule.

`models/cutoffs/table.py` defines the table. `following.py` applies one to a schedule, period by
period, with the help of `period.py` and `linear_choice.py`. Those three files are the rule, and may
use nothing that a site could not know. `marginal_values.py` looks back over a followed plan, to see
what each amount was really worth. From that, `fitting.py` improves the table, and `surrogate.py`
builds the linear problem on which the schedule is improved. The search methods reach all of this
through `routing_solver.py`.
"""
