import os
import subprocess
import sys

import pytest
from formats.format_fixtures import save, seeded
from hypothesis import given
from hypothesis import strategies as st

from jaxarray import limits
from jaxarray.errors import InputError
from jaxarray.io.atomic import write_atomic
from jaxarray.io.text import read_text

WIDE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", WIDE)
@seeded
@given(
    st.text("xy,.019 \u03bb\u00b0\u2212\n", max_size=8),
    st.sampled_from(["", "\ufeff"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_every_unicode_form_gives_the_same_text(tmp_path, encoding, tail, mark, newline):
    text = "x,y,z,amplitude\n0,1,2,3\n" + tail
    path = save(tmp_path, "a", (mark + text.replace("\n", newline)).encode(encoding))
    assert read_text(path) == text


def test_code_pages(tmp_path):
    assert read_text(save(tmp_path, "a", "phase (°)".encode("cp1252"))) == "phase (°)"
    path = save(tmp_path, "b", "x\nщит".encode("cp1251"))
    assert read_text(path, "cp1251") == "x\nщит"
    with pytest.raises(InputError, match=r"line 2.*`encoding`"):
        read_text(path, "utf-8")
    with pytest.raises(InputError, match="unknown `encoding`"):
        read_text(path, "zip")


def test_what_is_not_a_text_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    save(tmp_path, "book", b"PK\x03\x04")
    save(tmp_path, "binary", b"abcdefg\nhij\0klmnop")
    causes = {"absent": "no such", ".": "folder", "pipe": "pipe", "huge": "limit"}
    for name, cause in (causes | {"book": "as CSV", "binary": "line 2"}).items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


def test_start_up_modules_import_nothing_heavy():
    code = (
        "import sys, jaxarray.io.text, jaxarray.io.atomic, jaxarray.limits;"
        "assert not {'numpy', 'jax'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_written_file_has_ordinary_permissions(tmp_path):
    write_atomic(tmp_path / "new", "λ")
    assert (tmp_path / "new").read_bytes() == "λ".encode()
    assert (tmp_path / "new").stat().st_mode == save(tmp_path, "plain", "").stat().st_mode


def test_a_failed_write_keeps_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = save(tmp_path, "a", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        write_atomic(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
