"""Keeps the password in a server's address out of whatever is shown or stored."""

import re

# The login runs up to the last @, since a password may hold any character.
_LOGIN = re.compile(r"(?<=://)(?:[^\s/:]*:\S*|[^\s/]*)@")


def without_logins(text: str) -> str:
    """Return the text without the `user:password@` of any address in it."""
    return _LOGIN.sub("", text)


def login_of(address: str) -> str:
    """Return the `user:password` that an address holds, or an empty text."""
    match = _LOGIN.search(address)
    return match[0].removesuffix("@") if match else ""
