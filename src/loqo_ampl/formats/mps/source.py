"""Finds an MPS file, and gives its text: unpacked, and as UTF-8."""

import io
import os
import re
import sys
from contextlib import suppress
from importlib import import_module

from nl_reader.errors import InputError
from nl_reader.files import read_bytes, to_utf8

STANDARD_INPUT = "-"
MOST_BYTES = 2**31 - 2  # the scanner's offsets and line numbers have 32 bits
_SUFFIXES = r"(?i)\.[mq]ps(\.(gz|bz2|xz))?\Z"
_PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_NO_BREAK_SPACE = "\xa0".encode()  # in text copied from a web page
_CHUNK = 1 << 22


def stub_of(path: str) -> str:
    """The path without .mps or .qps and the suffix of any compression."""
    return re.sub(_SUFFIXES, "", path)


def find_file(stub: str) -> str:
    """The file that a stub stands for; if there is none, the name to complain of."""
    if stub == STANDARD_INPUT or stub_of(stub) != stub:
        return stub
    kinds, packings = (".mps", ".qps", ".MPS", ".QPS"), ("", ".gz", ".bz2", ".xz")
    paths = [*(stub + kind + packing for packing in packings for kind in kinds), stub]
    return next((path for path in paths if os.path.exists(path) and not os.path.isdir(path)), paths[0])


def label(path: str) -> str:
    """What messages call the file."""
    return "standard input" if path == STANDARD_INPUT else path


def load(path: str) -> bytes:
    """The text. Compression is known by the contents, so that it works through a pipe too."""
    data = _standard_input() if path == STANDARD_INPUT else read_bytes(path)
    path = label(path)
    for magic, packer in _PACKERS.items():
        if data.startswith(magic):
            data = _unpack(data, packer, path)
    if len(data) > MOST_BYTES or len(data := to_utf8(data, path)) > MOST_BYTES:
        raise InputError(path, f"the text is longer than the limit of {MOST_BYTES} bytes")
    if (zero := data.find(b"\0")) >= 0:
        raise InputError(
            path, "a zero byte: the file is damaged, or is not text", data.count(b"\n", 0, zero) + 1
        )
    return data.replace(_NO_BREAK_SPACE, b" ")


def _standard_input() -> bytes:
    with suppress(OSError, ValueError):
        if sys.stdin is not None:
            with open(sys.stdin.fileno(), "rb", closefd=False) as file:
                return file.read()
    raise InputError(label(STANDARD_INPUT), "cannot read")


def _unpack(data: bytes, packer: str, path: str) -> bytes:
    """The unpacked data, or just enough of it to pass the limit."""
    text, size = io.BytesIO(), 0
    try:
        with import_module(packer).open(io.BytesIO(data)) as file:
            while size <= MOST_BYTES and (chunk := file.read(_CHUNK)):
                size += text.write(chunk)
    except MemoryError:
        raise InputError(path, f"out of memory after unpacking {size} bytes") from None
    except Exception as error:  # each packer has errors of its own, with no common base
        raise InputError(path, f"cannot unpack: {error}") from None
    return text.getvalue()
