"""How a run ends without a schedule."""


class Infeasible(Exception):
    """No feasible schedule exists, or none was found. The message says which."""


class NotFound(Infeasible):
    def __init__(self) -> None:
        super().__init__(
            "no schedule that meets the hard limits was found, though none is ruled out; "
            "allow more time, or give a limit a cost to make it soft"
        )
