import pytest

from tests.support.invariants import check_invariants
from tests.support.lab import Lab


@pytest.fixture
def lab(db):
    lab = Lab(db)
    with lab.http:
        yield lab
    with lab.database.read() as tx:
        check_invariants(tx)
    lab.database.close()
