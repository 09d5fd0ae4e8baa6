"""The dashboard's logins, and the limit on failed attempts, shared by all server processes."""

from sqlalchemy import delete, func, select

from graphseq_server.access.researchers import User
from graphseq_server.access.tokens import hash_secret, make_secret
from graphseq_server.store.database import Transaction
from graphseq_server.store.events import record_event
from graphseq_server.store.models import FailedLogin, Login

LOGIN_SECONDS = 7 * 86_400
MAX_ATTEMPTS = 5
ATTEMPT_WINDOW_SECONDS = 300


def is_locked_out(tx: Transaction, address: str) -> bool:
    recent = FailedLogin.at.between(tx.now - ATTEMPT_WINDOW_SECONDS, tx.now)
    tx.execute(delete(FailedLogin).where(~recent))
    attempts = select(func.count()).where(FailedLogin.address == address)
    return tx.execute(attempts).scalar_one() >= MAX_ATTEMPTS


def note_failed_login(tx: Transaction, address: str) -> None:
    tx.add(FailedLogin(address=address, at=tx.now))
    if is_locked_out(tx, address):
        record_event(tx, "login_locked", f"Too many failed logins from {address}.")


def open_login(tx: Transaction, user: User, address: str) -> str:
    """Returns the cookie's value."""
    tx.execute(delete(Login).where(Login.expires_at < tx.now))
    cookie, expires_at = make_secret(), tx.now + LOGIN_SECONDS
    tx.add(
        Login(cookie_hash=hash_secret(cookie), expires_at=expires_at, researcher=user.researcher)
    )
    who = "The admin" if user.is_admin else f"The researcher {user.researcher}"
    record_event(tx, "login", f"{who} logged in from {address}.")
    return cookie


def find_login(tx: Transaction, cookie: str) -> User | None:
    login = tx.get(Login, hash_secret(cookie))
    return User(login.researcher) if login and login.expires_at > tx.now else None


def close_login(tx: Transaction, cookie: str) -> None:
    tx.execute(delete(Login).where(Login.cookie_hash == hash_secret(cookie)))


def csrf_token(cookie: str) -> str:
    return hash_secret(f"csrf {cookie}")
