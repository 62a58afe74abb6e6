import pandas as pd
import pytest

import pitwise
from support import write_case

HOSTILE = "=1</script><img src=x onerror=console.error(1)>"


@pytest.fixture
def hostile():
    return HOSTILE


@pytest.fixture
def result(tmp_path):
    """Two blocks side by side, mined in turn, above two that stay. The mill has a hostile name."""
    case = write_case(tmp_path, "targets")
    text = case.read_text().replace("destinations.mill", f'destinations."{HOSTILE}"')
    case.write_text(text)
    blocks = {"x": [10, 30, 10, 30], "y": 10, "z": [25, 25, 10, 10], "tonnes": 1.5e5}
    grades = {"cu_1": [2.0, 1.0, 0, 0], "cu_2": [1.0, 0.0, 0, 0]}
    pd.DataFrame(blocks | grades).to_csv(tmp_path / "blocks.csv", index=False)
    return pitwise.evaluate(case, pd.DataFrame({"block": range(4), "period": [1, 2, 0, 0]}))


@pytest.fixture
def folder(result, tmp_path):
    result.save(tmp_path / "run")
    return tmp_path / "run"
