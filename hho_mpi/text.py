"""Text as people's editors save it: any common encoding, any line end."""

import codecs
from os import PathLike
from pathlib import Path

from hho_mpi.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32LE",
    codecs.BOM_UTF32_BE: "UTF-32BE",
    codecs.BOM_UTF16_LE: "UTF-16LE",
    codecs.BOM_UTF16_BE: "UTF-16BE",
    codecs.BOM_UTF8: "UTF-8",
}
_SAMPLE_BYTES = 4096
_ELSE_CP1252 = "hho_mpi.cp1252"


def decode(data: bytes, source: str) -> str:
    """The text in `data`, without a byte-order mark and with Unix line ends."""
    encoding = _evident_encoding(data)
    try:
        text = data.decode(encoding) if encoding else data.decode("UTF-8", _ELSE_CP1252)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding or "latin-1").count("\n") + 1
        raise InputError(
            f"{source}: line {line} is not {encoding or 'UTF-8 or cp1252'} text. "
            "Check that the file is complete, and save it as UTF-8."
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | PathLike[str]) -> str:
    file = Path(path)
    try:
        if not file.is_file():  # a pipe or a device could block for ever
            cause = "this is not a file" if file.exists() else "there is no such file"
            raise InputError(f"{file}: {cause}. Check the path.")
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: the file cannot be read: {error.strerror}.") from None
    return decode(data, str(file))


def _evident_encoding(data: bytes) -> str | None:
    """What a mark says, or else the zero in every other byte of mostly Latin UTF-16."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 8:
        return "UTF-16BE" if even > odd else "UTF-16LE"
    return None


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Only the bytes that are not UTF-8, so that one pasted accent does not garble the others."""
    assert isinstance(error, UnicodeDecodeError)
    try:
        return error.object[error.start : error.end].decode("cp1252"), error.end
    except UnicodeDecodeError:
        raise error from None


codecs.register_error(_ELSE_CP1252, _as_cp1252)
