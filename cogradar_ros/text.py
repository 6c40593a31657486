"""The one place where text files are decoded."""

import codecs
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cogradar_ros.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_NOT_TEXT = {
    b"PK\3\4": "is a spreadsheet or a zip archive: save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook: save it as CSV",
    b"\x1f\x8b": "is compressed with gzip: unpack it",
    b"MATLAB 5.0 MAT": "is a MATLAB file, not text",
}

_DECLARATION = re.compile(rb"(?:#.*?coding[:=]|<\?xml.*?encoding=)\s*[\"']?([-\w.]+)")
_STRAY = re.compile("[\udc80-\udcff]")
_STRAY_IN_A_WORD = re.compile("[\udc80-\udcff][^\0-\x7f]|[^\0-\x7f][\udc80-\udcff]")
_SAMPLE_BYTES = 2**16
_CODE_PAGES = (
    ("cp1252", "Windows-1252", r"(?!.*([^\0-\x7f]{3}|[ƒ‚])).*"),
    ("cp1251", "Windows-1251", r"(?=.*[а-я]{2})(?!.*[а-я][А-Я])[\0-\x7fА-яЁёІіЇїЄєҐґ«»№°–—…]*"),
    ("euc_kr", "EUC-KR", r"[\0-\x7f가-힣°]*"),
    ("cp932", "Shift JIS", r"[\0-\x7f\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e°]*"),
    ("gbk", "GBK", r".*"),
    ("cp1251", "Windows-1251", r"[\0-\x7fА-яЁё«»№°–—…]*"),
)
"""Code pages in the order tried, each with what its text must look like: Western accents come
singly, Cyrillic words have no capitals inside, and so on. Statistical detectors need far more
text than a few names."""


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Start the message of any InputError with the file's name."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) // 4 else "utf-8-sig"


def read_start(head: bytes) -> str:
    """A file's first bytes as text, as far as they are any."""
    return head.decode(_encoding(head), errors="ignore")


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """Text that is not plain Unicode, and what was assumed about it."""
    if declared := _DECLARATION.search(b"\n".join(data[:512].splitlines()[:2])):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode()), ""
    if (encoding := _encoding(data)) != "utf-8-sig":
        return data.decode(encoding, errors="replace"), f"is damaged {encoding.upper()}"
    text = data.decode("utf-8-sig", errors="surrogateescape")
    first = next(_STRAY.finditer(text)).start()
    line = text.count("\n", 0, first) + 1
    strays = len(text) - len(text.encode(errors="ignore").decode())
    sound = len(text) - strays - len(text.encode("ascii", errors="ignore"))
    needed = 4 * strays if _STRAY_IN_A_WORD.search(text) else strays  # some sound by chance
    if sound >= needed or data.startswith(codecs.BOM_UTF8):
        text = _STRAY.sub(lambda one: bytes([ord(one[0]) & 255]).decode("cp1252", "replace"), text)
        return (
            text,
            f"is UTF-8 with stray bytes, read as Windows-1252: {strays}, first in line {line}",
        )
    text, name = data.decode("cp1252", errors="replace"), "Windows-1252"
    for encoding, title, looks_right in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            decoded = data.decode(encoding)
            start = next(re.finditer(r"[^\0-\x7f]", decoded)).start()
            if re.fullmatch(looks_right, decoded[start : start + _SAMPLE_BYTES], re.S):
                text, name = decoded, title
                break
    word = next(re.finditer(r"[A-Za-z]{0,20}[^\0-\x7f]\w{0,20}", text[max(first - 20, 0) :]))[0]
    return text, (
        f"is not UTF-8, so {name} was assumed, in which line {line} has {word!r}; if that is "
        "wrong, save it as UTF-8, or start it with a line such as `# coding: gbk`"
    )


def _refuse_other_formats(path: Path, head: bytes) -> None:
    for start, cause in _NOT_TEXT.items():
        if head.startswith(start):
            raise InputError(f"{path}: {cause}")


def read_text(path: Path, max_bytes: int, notes: list[str] | None = None) -> str:
    """A file's text with plain newlines, from Unicode or from a common code page.

    A code page that had to be guessed is named in `notes`, or else in a logged warning.
    """
    try:
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path}: is larger than the limit of {max_bytes // 2**20} MiB")
        with path.open("rb") as file:
            data = file.read(max_bytes)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    _refuse_other_formats(path, data)
    try:
        text, assumed = data.decode(_encoding(data)), ""
    except UnicodeDecodeError:
        text, assumed = _decode_legacy(data)
    text = text.rstrip("\0")  # what a logger that lost power leaves
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}: is not a text file: line {line} holds a NUL byte")
    if assumed and notes is not None:
        notes.append(f"it {assumed}")
    elif assumed:
        logging.getLogger(__name__).warning("%s %s", path, assumed)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text_blocks(path: Path, block_bytes: int, notes: list[str]) -> Iterator[str]:
    """A file of any size, as blocks of whole lines. One that fits a block is as `read_text` gives.

    A larger one is taken for Unicode. A byte that is not becomes an escape, such as `\\xb0`.
    """
    try:
        if path.stat().st_size <= block_bytes:
            yield read_text(path, block_bytes, notes)
            return
        with path.open("rb") as raw:
            head = raw.read(512)
        _refuse_other_formats(path, head)
        with path.open(encoding=_encoding(head), errors="backslashreplace") as file:
            while block := file.read(block_bytes):
                yield (block + file.readline(block_bytes)).rstrip("\0\x1a").removesuffix("\n")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def as_typed(word: str) -> str:
    """A word of the command line as UTF-8, which an ASCII locale hands over as raw bytes."""
    return word.encode(errors="surrogateescape").decode(errors="replace")


def as_path(text: str) -> str:
    """A file's name in a form that opens under an ASCII locale too, where names are UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode(errors="surrogateescape"))
    return text
