import gc
import os

import pytest
from threadpoolctl import threadpool_limits

from explorer.memo import Memory

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the commands that tests start

# At its default of 700 new objects, the collector spends a tenth of the run searching the imported libraries.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """Small matrices run faster without threads, and far faster on a busy machine."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def fresh_memory():
    """No test is served a result that another has computed."""
    with Memory().in_use():
        yield
