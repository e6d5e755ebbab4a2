import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """Small matrices run faster without threads, and far faster on a busy machine."""
    with threadpool_limits(1):
        yield
