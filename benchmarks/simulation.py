"""Many seeds of the lab's simulation, on every core. It prints what failed, by kind and seed.

python -m benchmarks.simulation lab [SEEDS]        faults and the admin's commands; 1,000 seeds
python -m benchmarks.simulation shares [SEEDS]     three askers at once; 100 seeds
python -m benchmarks.simulation leagues [SEEDS]    PCs that share a fault; 100 seeds for each case
"""

import logging
import sys
from collections import defaultdict
from multiprocessing import Pool

from benchmarks.harness import begin
from tests.simulation.scenarios import (
    Outcome,
    run_census_with_league,
    run_shared_lab,
    run_troubled_lab,
)

LEAGUES = [(2, 20), (5, 20), (15, 20), (2, 2)]
ONE_IN = [1, 3, 30]


def try_seed(scenario, *arguments):
    logging.disable()
    try:
        return scenario(*arguments)
    except Exception as error:
        return f"{error}".partition("\n")[0] or repr(error)


def run_seeds(pool, seeds, scenario, *arguments):
    """Return the outcomes of the seeds that passed."""
    tasks = [(scenario, seed, *arguments) for seed in range(seeds)]
    outcomes, failures = pool.starmap(try_seed, tasks, chunksize=1), defaultdict(list)
    for seed, outcome in enumerate(outcomes):
        if isinstance(outcome, str):
            failures[outcome.partition(":")[0]].append(f"seed {seed}: {outcome}")
    for kind, cases in failures.items():
        print(f"{kind}, {len(cases)} times:", *cases[:5], sep="\n  ")
    return [outcome for outcome in outcomes if not isinstance(outcome, str)]


def run_leagues(pool, seeds):
    has_failed = False
    for league, pcs, one_in in [(*case, one_in) for case in LEAGUES for one_in in ONE_IN]:
        outcomes = run_seeds(pool, seeds, run_census_with_league, league, pcs, one_in)
        total = Outcome(*map(sum, zip(*outcomes, strict=True)))
        print(
            f"{league} of {pcs} PCs, wrong in 1 of {one_in} slices: {total.ends_wrong} of "
            f"{len(outcomes)} end wrong, and {total.was_ever_wrong} were wrong at some time; "
            f"{total.results / total.slices:.2f} results a slice; the referee counted "
            f"{total.disputes / len(outcomes):.1f} disputes a census",
            flush=True,
        )
        has_failed |= len(outcomes) < seeds
    return has_failed


if __name__ == "__main__":
    begin()
    scene = sys.argv[1] if sys.argv[1:] else "lab"
    seeds = (
        int(sys.argv[2]) if sys.argv[2:] else {"lab": 1000, "shares": 100, "leagues": 100}[scene]
    )
    with Pool() as pool:
        if scene == "leagues":
            sys.exit(run_leagues(pool, seeds))
        passed = len(run_seeds(pool, seeds, run_troubled_lab if scene == "lab" else run_shared_lab))
    print(f"{passed} of {seeds} seeds passed.")
    sys.exit(passed < seeds)
