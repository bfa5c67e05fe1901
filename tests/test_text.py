import codecs
import os

import pytest

from hho_mpi.errors import InputError
from hho_mpi.text import decode, read_text

TEXT = 'name = "entrée à 5 €"\nsize = 1\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (b"", "cp1252"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF8 * 2, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
    ],
)
def test_every_way_of_saving_gives_the_same_text(mark, encoding, line_end):
    assert decode(mark + TEXT.replace("\n", line_end).encode(encoding), "file") == TEXT


def test_a_cp1252_accent_in_utf8_text_leaves_the_others_alone():
    assert decode("côté ".encode() + "été".encode("cp1252"), "file") == "côté été"


@pytest.mark.parametrize("text", ["", "a", "ab", "wall\0\0\0\0", "壁 = 1"])
def test_short_or_padded_text_is_not_taken_for_utf16(text):
    assert decode(text.encode(), "file") == text


@pytest.mark.parametrize(
    "data", [b"a\n\x81", codecs.BOM_UTF8 + b"a\n\xe9", "a\nbc".encode("utf-16")[:-1]]
)
def test_bytes_that_are_no_text_are_refused_with_their_line(data):
    with pytest.raises(InputError, match=r"^notes.txt: line 2 .* UTF-8"):
        decode(data, "notes.txt")


def test_files_that_cannot_be_read(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in ("absent", "no such file"), (".", "not a file"), ("pipe", "not a file"):
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)
    with pytest.raises(InputError, match="xxx: "):
        read_text(tmp_path / ("x" * 300))
