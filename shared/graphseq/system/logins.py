"""A user and a password inside an address, where people paste them with no escapes."""

from urllib.parse import quote, unquote


def escape_login(login: str) -> str:
    """Escape what would end the login early, and leave what is escaped already.

    >>> escape_login("ada@lab.example:p#s:s@%21")
    'ada%40lab.example:p%23s%3As%40%21'
    """
    user, colon, password = login.partition(":")
    return colon.join(_escape(part) for part in (user, password)) if colon else _escape(user)


def _escape(text: str) -> str:
    return quote(unquote(text, errors="surrogateescape"), safe="", errors="surrogateescape")
