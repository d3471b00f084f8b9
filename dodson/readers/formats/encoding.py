"""Turn a text file's bytes into UTF-8 with Unix line ends."""

import codecs
import re

import pyarrow as pa

from dodson.readers.reading import Log

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 2**16
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_HIGH = re.compile(rb"[\x80-\xff]")
_ARABIC_WORD = re.compile(rb"(?<![A-Za-z])[\xc1-\xed]{3,}(?![A-Za-z])")
_LATIN_ACCENT = re.compile(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]")
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|(?:[\xd8\xd9][\x80-\xbf]){2}|\xe2\x80[\x80-\xbf]")


def as_utf8(data: bytes, log: Log) -> bytes:
    """Refuses binary files, and bytes that are not of the file's encoding."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or log.hints.encoding or _unmarked_utf16(data[:_SAMPLE])
    if not (encoding or "").startswith(("utf-16", "utf-32")):
        _refuse_binary(data, log)
    if encoding not in (None, "utf-8") or not _is_utf8(data):
        encoding = encoding or _code_page(data, log)
        data = _recoded(data, encoding, log)
        _refuse_binary(data, log)
    log.decide(f"The text is in {encoding or 'utf-8'}{', by its byte-order mark' if marked else ''}")
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _refuse_binary(data: bytes, log: Log) -> None:
    if b"\0" in data or len(_CONTROL.findall(data[:_SAMPLE])) > min(len(data), _SAMPLE) / 100:
        log.refuse("The file is binary or damaged, not a table", "Save it as CSV, xlsx, xls, ods or Parquet")


def _is_utf8(data: bytes) -> bool:
    """Checked in place: decoding would copy the whole file."""
    ends = pa.array([0, len(data)], pa.int64()).buffers()[1]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, ends, pa.py_buffer(data)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _unmarked_utf16(sample: bytes) -> str | None:
    """The high byte of a Latin letter or digit is 0, and that of an Arabic one is 6."""
    for name, high, low in (
        ("utf-16-le", sample[1::2], sample[::2]),
        ("utf-16-be", sample[::2], sample[1::2]),
    ):
        if high.count(0) + high.count(6) > 0.8 * len(high) > 0 and low.count(0) < 0.1 * len(low):
            return name
    return None


def _code_page(data: bytes, log: Log) -> str:
    """Arabic words are made of high bytes alone, while Western accents stand among ASCII letters."""
    first = _HIGH.search(data)
    sample = data[max(first.start() - 1, 0) :][:_SAMPLE] if first else b""
    if sum(map(len, _UTF8_LETTER.findall(sample))) > len(_HIGH.findall(sample)) / 2:
        return "utf-8"
    arabic = len(_ARABIC_WORD.findall(sample)) > len(_LATIN_ACCENT.findall(sample)) / 2
    name = "windows-1256" if arabic else "windows-1252"
    log.note(f"The file is not UTF-8, and was read as {name}", "If its names look wrong, set encoding")
    log.guessed_encoding = name
    return name


def _recoded(data: bytes, encoding: str, log: Log) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        fix = "If the file is not cut off, save it as UTF-8 or set encoding"
        log.refuse(f"The text is not valid {encoding}", fix, line)
