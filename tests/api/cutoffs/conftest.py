import pytest
from rule_case import rule_mine

import pitwise


@pytest.fixture(scope="session")
def ruled():
    """A solved run of the mine in `rule_case.py`."""
    return pitwise.solve(rule_mine(), iterations=60)
