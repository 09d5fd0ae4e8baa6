"""Many runs of the explorer, on every core.

python -m tests.explorer RUNS           counts the failures of each kind, with a seed for each
python -m tests.explorer --seed SEED    shrinks a failure of that seed to its shortest story
"""

import argparse
import gc
import logging
import sys
import time
from collections import Counter
from multiprocessing import Pool

from tests.explorer.running import RUNS_PER_SEED, explore, list_outcomes

SHOWN_OF_EACH_KIND = 10


def survey(runs, first_seed):
    # Shorter surveys have tried the low seeds, so a high one is likelier to find something.
    seeds = range(first_seed, first_seed + -(-runs // RUNS_PER_SEED))[::-1]
    kinds, done, started = Counter(), 0, time.monotonic()
    # Collecting garbage less often saves a tenth of the time.
    gc.freeze()
    with Pool(initializer=gc.set_threshold, initargs=[200_000]) as pool:
        for seed, outcomes in zip(seeds, pool.imap(list_outcomes, seeds), strict=True):
            done += len(outcomes)
            for failure in filter(None, outcomes):
                kind = failure.partition(":")[0]
                kinds[kind] += 1
                if kinds[kind] <= SHOWN_OF_EACH_KIND:
                    print(f"Seed {seed}, by run {done:,}: {failure}", flush=True)
            if done % 1000 == 0:
                print(f"{done:,} runs done.", file=sys.stderr)
    for kind, count in kinds.most_common():
        print(f"{count:6,} {kind}")
    minutes = (time.monotonic() - started) / 60
    print(f"{done - kinds.total():,} of {done:,} runs passed, in {minutes:.1f} min.")
    return bool(kinds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("runs", type=int, nargs="?", default=20_000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--kind", default="", help="with --seed: shrink only such a failure")
    options = parser.parse_args()
    logging.disable()
    if options.seed is None:
        sys.exit(survey(options.runs, options.first_seed))
    explore(options.seed, kind=options.kind)
