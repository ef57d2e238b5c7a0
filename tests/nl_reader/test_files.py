import os

import pytest

from nl_reader.errors import InputError
from nl_reader.files import make_way, read_text, replacing, to_utf8


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, ending):
    assert to_utf8(f"var é;{ending}b\x1a".encode(encoding), "f") == "var é;\nb".encode()


def test_unreadable_text(tmp_path):
    with pytest.raises(InputError, match="f: starts as UTF-16 text, but is damaged"):
        to_utf8("abc".encode("utf-16")[:-1], "f")
    with pytest.raises(InputError, match="absent: cannot read"):
        read_text(tmp_path / "absent")


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    (path := tmp_path / "answer").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["answer"])
    with replacing(path) as file:
        file.write("new")
    assert (path.read_text(), os.listdir(tmp_path)) == ("new", ["answer"])


def test_make_way(tmp_path):
    (path := tmp_path / "answer").write_text("old")
    make_way(path)
    make_way(path)
    assert not os.listdir(tmp_path)
    with pytest.raises(FileNotFoundError) as fault:
        make_way(path / "inside")
    assert fault.value.filename == str(path / "inside")
