"""Bring text in any encoding to UTF-8, with plain line ends."""

import codecs
import re

from binhetop._reading.options import Log, Options
from binhetop.errors import ReadError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949")
# Python keeps a byte that is not UTF-8 as a lone surrogate; these map to Windows-1252.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return encoding
    return None


def _decode(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise ReadError(f"There is no text encoding called {encoding!r}.") from None
    except UnicodeDecodeError as error:
        if error.end >= len(content):
            raise ReadError("The file is truncated: it ends in the middle of a letter.") from None
        raise ReadError(f"The file is not {encoding} text: see byte {error.start:,}.") from None


def _decode_windows_text(content: bytes, options: Options, log: Log) -> str:
    text = content.decode("utf-8", "surrogateescape")
    # Western words have an accent here and there; in other alphabets every letter is one.
    if re.search("[\udc80-\udcff]{4}", text):
        raise options.undecided(
            "The file is not UTF-8, and does not say which code page it uses.",
            [{"encoding": name} for name in _OTHER_CODE_PAGES],
        )
    log.note(
        "Some letters are not UTF-8, and were read as Windows-1252. If names look wrong, name "
        f"the code page, as in {options.spell(encoding='cp1250')}."
    )
    return text.translate(_STRAY_BYTES)


def to_utf8(content: bytes | str, options: Options, log: Log) -> bytes:
    if isinstance(content, bytes):
        encoding = options.encoding or _marked_encoding(content)
        if encoding:
            content = _decode(content, encoding)
            log.note(f"Read the text as {encoding}.")
        elif len(re.findall(rb"[\x00-\x08\x0e-\x19]", content[:2000])) > len(content[:2000]) / 20:
            raise ReadError(
                "The file is not a table that binhetop can read: it is not delimited text, an "
                "Excel workbook, a Stata file or Parquet."
            )
        elif not content.isascii():
            try:
                content.decode("utf-8")
            except UnicodeDecodeError:
                content = _decode_windows_text(content, options, log)
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a").replace(b"\0", b"")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
