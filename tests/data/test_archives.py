import hashlib
import io
import os
import shutil
import struct
import subprocess
import sys
import zipfile
import zlib

import pytest
from browser import free_port
from server import serving

from lambent.config import load_config
from lambent.data.archive import unpack
from lambent.data.download import download_all
from lambent.data.public.nasa import NASA
from lambent.errors import InputError

CONTENT = b"PK" + os.urandom(400_000)
SHA256 = hashlib.sha256(CONTENT).hexdigest()


def download(url, archive, sha256):
    nasa = {"url": url, "archive": archive, "sha256": sha256}
    download_all(NASA.files(load_config() | {"nasa": nasa}))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("ranges", [True, False])
def test_a_dropped_download_ends_whole_whether_or_not_the_server_resumes(tmp_path, ranges):
    with serving(CONTENT, drops=2, ranges=ranges) as (url, asked):
        download(url, tmp_path / "a.zip", SHA256)
    assert (tmp_path / "a.zip").read_bytes() == CONTENT
    assert [bool(header) for header in asked] == [False, True, True]


def test_a_busy_server_is_asked_again(tmp_path, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with serving(CONTENT, busy=[408, 429]) as (url, _):
        download(url, tmp_path / "a.zip", None)
    assert (tmp_path / "a.zip").read_bytes() == CONTENT


def test_a_server_that_sends_a_range_in_pieces_is_asked_until_the_file_is_whole(tmp_path):
    with serving(CONTENT, drops=1, most=70_000) as (url, _):
        download(url, tmp_path / "a.zip", None)
    assert (tmp_path / "a.zip").read_bytes() == CONTENT


def test_a_file_that_changes_on_the_server_is_not_spliced_onto_the_old_one(tmp_path):
    with serving(CONTENT, drops=1, later=CONTENT[::-1]) as (url, asked):
        download(url, tmp_path / "a.zip", None)
    assert ((tmp_path / "a.zip").read_bytes() == CONTENT[::-1], len(asked)) == (True, 2)
    assert not list(tmp_path.glob("*part*"))


def test_a_part_that_is_already_whole_is_not_fetched_again(tmp_path):
    (tmp_path / "a.zip.part").write_bytes(CONTENT)
    with serving(CONTENT) as (url, asked):
        download(url, tmp_path / "a.zip", SHA256)
    assert asked == [f"bytes={len(CONTENT)}-"]


@pytest.mark.parametrize(
    ("content", "kind", "message"),
    [
        (b"<html>403", "text/html", "a web page"),
        (b"<html>403", "application/zip", "a web page"),
        (b"PK other", "application/zip", "nasa.sha256"),
    ],
)
def test_the_wrong_file_is_refused(tmp_path, content, kind, message):
    with serving(content, kind=kind) as (url, _), pytest.raises(InputError, match=message):
        download(url, tmp_path / "a.zip", SHA256)


def test_without_a_network_it_says_where_to_put_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(InputError, match=r"save it as .*a\.zip"):
        download(f"http://127.0.0.1:{free_port()}/a.zip", tmp_path / "a.zip", SHA256)


def test_a_full_disk_is_noticed_before_downloading_or_unpacking(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with serving(CONTENT) as (url, _), pytest.raises(InputError, match="the download needs"):
        download(url, tmp_path / "a.zip", SHA256)
    (tmp_path / "b.zip").write_bytes(zipped({"PZT-data/a.mat": bytes(5000)}))
    with pytest.raises(InputError, match=r"unpacking .* needs"):
        unpack([tmp_path / "b.zip"], tmp_path / "out")


@pytest.mark.parametrize("short_of_a_wrap", [0, 600, 1500])
def test_an_archive_whose_offsets_wrap_at_4_gib_is_unpacked(tmp_path, short_of_a_wrap):
    """Short of a whole wrap, the later members' stated offsets fall among the earlier ones'."""
    members = {f"PZT-data/{name}.mat": os.urandom(1000) for name in "abcd"}
    content = bytearray(zipped(members))
    listed = zipfile.ZipFile(io.BytesIO(content))
    cut, at = listed.infolist()[2].header_offset, listed.start_dir
    for member in listed.infolist():
        at = content.index(b"PK\1\2", at) + 42
        moved = short_of_a_wrap * (member.header_offset >= cut)
        struct.pack_into("<I", content, at, member.header_offset - moved)
    struct.pack_into("<I", content, len(content) - 6, listed.start_dir - short_of_a_wrap)
    with (tmp_path / "a.zip").open("wb") as file:
        file.write(content[:cut])
        file.seek(2**32 - short_of_a_wrap, os.SEEK_CUR)  # a hole, which takes no disk
        file.write(content[cut:])
    unpack([tmp_path / "a.zip"], tmp_path / "out")
    assert {name: (tmp_path / "out" / name).read_bytes() for name in members} == members


def as_deflate64(content):
    at = content.index(b"PK\1\2") + 10
    return content[:at] + b"\x09" + content[at + 1 :]


def nested(depth):
    return zipped({"inner.zip": nested(depth - 1)} if depth else {"PZT-data/a.mat": b"x"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"../../PZT-data/a.mat": b"x"}), "points outside"),
        (zipped({"in.zip": zipped({"..\\PZT-data\\a.mat": b"x"})}), "points outside"),
        (zipped({"/PZT-data/a.mat": b"x"}), "points outside"),
        (nested(5), "nested deeper"),
        (nested(1)[:-30], "not a whole zip"),
        (as_deflate64(nested(0)), "Deflate64, which Python cannot unpack. Unpack it by hand"),
        (b"<html>", "web page"),
        (zipped({"notes.txt": b"x"}), "holds no recordings"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_archive_is_refused_and_leaves_nothing(tmp_path, content, message):
    (tmp_path / "a.zip").write_bytes(content)
    with pytest.raises(InputError, match=message):
        unpack([tmp_path / "a.zip"], tmp_path / "out")
    assert [path.name for path in tmp_path.rglob("*")] == ["a.zip"]


def two_gigabytes_of_zeros():
    deflater = zlib.compressobj()
    tag = deflater.compress(struct.pack("<II", 14, 2**31))
    first, later = (
        deflater.compress(bytes(2**20)) + deflater.flush(zlib.Z_FULL_FLUSH) for _ in range(2)
    )
    return tag + first + 2047 * later


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
@pytest.mark.parametrize("name", ["L1S11_0_0.mat", "huge.csv", "cells.csv", "cells.txt", "big.zip"])
def test_input_past_a_limit_is_refused_under_a_memory_cap(tmp_path, name):
    path = tmp_path / name
    if name.endswith(".mat"):
        stream = two_gigabytes_of_zeros()
        path.write_bytes(
            b"MATLAB".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(stream)) + stream
        )
    elif name == "big.zip":
        content = bytearray(zipped({"PZT-data/a.mat": b"x"}))
        struct.pack_into("<I", content, content.index(b"PK\1\2") + 24, 2**31)
        path.write_bytes(content)
    else:
        path.write_bytes(
            (b"1 2  3 4 5 6 7 8\n" if "txt" in name else b"1,2,3,4,5,6,7,8\n") * 1_500_000
        )
        os.truncate(path, 2**33 if name == "huge.csv" else path.stat().st_size)
    capped = ["bash", "-c", 'ulimit -d 1500000; exec "$@"', "-", sys.executable, "-m", "lambent"]
    done = subprocess.run(
        [*capped, "check", path],
        capture_output=True,
        text=True,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
    )
    assert done.returncode == 1
    assert name in done.stderr
    assert "limit" in done.stderr or "10,000,000 cells" in done.stderr
