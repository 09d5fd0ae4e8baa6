"""Turn the enrolment token into one worker's own secret, and know the worker by it."""

from sqlalchemy import bindparam, select

from graphseq.fleet import protocol
from graphseq_server.access.tokens import hash_secret, make_secret
from graphseq_server.errors import Refusal
from graphseq_server.store.database import Transaction
from graphseq_server.store.models import Pc, Worker

_BY_SECRETS = (
    select(Worker, Pc).join(Pc).where(Worker.secret_hash.in_(bindparam("hashes", expanding=True)))
)


def issue_secret(tx: Transaction, worker: Worker) -> protocol.Credentials:
    """It replaces any that the worker had."""
    secret = make_secret()
    worker.secret_hash, worker.last_seen = hash_secret(secret), tx.now
    return protocol.Credentials(secret=secret)


def find_workers(tx: Transaction, secrets: list[str]) -> list[tuple[Worker, Pc] | None]:
    hashes = [hash_secret(secret) for secret in secrets]
    rows = tx.execute(_BY_SECRETS, {"hashes": hashes})
    found = {worker.secret_hash: (worker, pc) for worker, pc in rows}
    return [found.get(digest) for digest in hashes]


def answer_challenge(tx: Transaction, challenge: protocol.Challenge) -> protocol.Proof:
    digest = tx.scalar(
        select(Worker.secret_hash).where(Worker.secret_hash.startswith(challenge.hint))
    )
    return protocol.Proof(answer=digest and challenge.answer(digest))


def unknown_worker() -> Refusal:
    return Refusal(401, "unknown_worker", "this secret is unknown or revoked; enrol again")


def banned() -> Refusal:
    return Refusal(403, "banned", "the admin has banned this PC")
