"""The exit statuses, besides 0."""

INFEASIBLE = 1
BAD_INPUT = 2
FAULT = 3
STOPPED = 130
