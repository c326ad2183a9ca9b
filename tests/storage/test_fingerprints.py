"""A change to a user's file is seen, whatever becomes of its size and its time."""

import os
import shutil

import pytest

from lambent.storage import fingerprints
from lambent.storage.fingerprints import Fingerprints


@pytest.fixture
def large(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "_SETTLED_NS", 0)
    (file := tmp_path / "large.bin").write_bytes(bytes(2**24 + 1))
    return file


def digest(file):
    """The digest that one call of the workflow finds, and remembers for the next."""
    known = Fingerprints.read(file.with_name("digests.json"))
    found = known.of([file])
    known.write(file.with_name("digests.json"))
    return found


def test_a_large_file_that_keeps_its_size_and_time_is_seen_to_change(large):
    before, stat = digest(large), large.stat()
    with large.open("r+b") as file:
        file.seek(2**23)
        file.write(b"x")
    os.utime(large, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert digest(large) != before


def test_a_large_file_is_read_once_and_a_copy_counts_as_the_same(large, monkeypatch):
    before = digest(large)
    with monkeypatch.context() as patched:
        patched.delattr(fingerprints, "sha256_of")
        assert digest(large) == before
    assert digest(shutil.copyfile(large, large.with_name("copy.bin"))) == before
