import pytest

from support import write_case, write_complex

MODELS = ("targets", "stockpiles", "destinations", "complex")


@pytest.fixture(params=MODELS)
def case(request, tmp_path):
    """A small synthetic case of each model."""
    if request.param == "complex":
        return write_complex(tmp_path)
    return write_case(tmp_path, request.param)
