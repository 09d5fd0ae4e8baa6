"""A process that plans or estimates one census for the server, and ends with its stdin.

It reads a pickled function with its arguments, and writes the pickled answer or Refusal.
"""

import os
import pickle
import signal
import sys
from contextlib import closing

from sqlalchemy.exc import DBAPIError

from graphseq.errors import InputError
from graphseq.system.background import in_background
from graphseq_server.errors import Refusal, database_unavailable, refuse_input
from graphseq_server.store.database import Database
from graphseq_server.store.faults import name_cause


def _end_with_stdin() -> None:
    os.read(0, 1)
    os._exit(1)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal's Ctrl-C is for the server
    url, function, arguments = pickle.load(sys.stdin.buffer)
    in_background(_end_with_stdin)
    try:
        with closing(Database(url, create=False)) as database:
            answer = function(database, *arguments)
    except Refusal as refusal:
        answer = refusal
    except InputError as error:
        answer = refuse_input(error)
    except DBAPIError as error:
        answer = database_unavailable(name_cause(error, None))
    pickle.dump(answer, sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
