"""Keeps the password in a server's address out of whatever is shown or stored."""

import re

# Up to the last @, since a password may hold any character.
_LOGIN = re.compile(r"(?<=://)(?:[^\s/:]*:\S*|[^\s/]*)@")


def without_logins(text: str) -> str:
    return _LOGIN.sub("", text)


def login_of(address: str) -> str:
    """The `user:password` that an address holds, or an empty text."""
    found = _LOGIN.search(address)
    return found[0].removesuffix("@") if found else ""
