"""The admin and enrolment tokens. The database holds only their hashes."""

import hashlib
import hmac
import secrets
from enum import StrEnum

from sqlalchemy import delete

from graphseq.fleet.protocol import strip_token
from graphseq_server.store.database import Transaction
from graphseq_server.store.events import record_event
from graphseq_server.store.models import Login, Token


class Role(StrEnum):
    ADMIN = "admin"
    ENROLL = "enroll"


def make_secret() -> str:
    # Hex, since a leading "-" would read as an option when pasted.
    return secrets.token_hex(20)


def hash_secret(secret: str) -> str:
    """Generated secrets have 160 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(secret.strip().encode(errors="replace")).hexdigest()


def is_token(tx: Transaction, role: Role, offered: str, also: str | None = None) -> bool:
    """`also` is a token that holds in this process alone, as those of `run` do."""
    stored = tx.get(Token, role)
    hashes = ([stored.token_hash] if stored else []) + ([hash_secret(also)] if also else [])
    # As it was offered too, since 1.0.0 stored a token with its quotes.
    forms = {hash_secret(offered), hash_secret(strip_token(offered))}
    return any(hmac.compare_digest(form, known) for form in forms for known in hashes)


def set_token(tx: Transaction, role: Role, token: str) -> None:
    if is_token(tx, role, token):
        return
    tx.merge(Token(role=role, token_hash=hash_secret(token)))
    if role == Role.ADMIN:
        tx.execute(delete(Login).filter_by(researcher=None))
    record_event(tx, "token_set", f"A new {role} token was set.")


def ensure_token(tx: Transaction, role: Role, given: str | None) -> str | None:
    """Store the given token, or make one if there is none. Returns only a new-made one."""
    if given:
        set_token(tx, role, given)
    elif tx.get(Token, role) is None:
        set_token(tx, role, made := make_secret())
        return made
    return None
