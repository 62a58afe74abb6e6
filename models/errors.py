"""How a run ends without a schedule."""


class Infeasible(Exception):
    """No feasible schedule exists, or none was found. The message says which."""
