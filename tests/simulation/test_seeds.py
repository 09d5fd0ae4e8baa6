"""A few seeds. `python -m benchmarks.simulation` runs many."""

import pytest

from tests.simulation.scenarios import run_census_with_league, run_shared_lab, run_troubled_lab


@pytest.mark.parametrize("seed", range(6))
def test_a_troubled_lab_keeps_every_promise(seed):
    assert run_troubled_lab(seed)[-1].endswith("The checks hold.")


def test_a_league_of_fifteen_publishes_no_wrong_table_and_the_seed_replays():
    outcome = run_census_with_league(0, 15, n=13)
    assert outcome == run_census_with_league(0, 15, n=13)
    assert (outcome.was_ever_wrong, outcome.results > 2 * outcome.slices) == (False, True)


def test_no_asker_starves():
    assert run_shared_lab(0)[-1].endswith("The checks hold.")
