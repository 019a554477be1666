"""The one place that reads bytes, decodes text and replaces files."""

import codecs
import os
import secrets
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mpcore.errors import InputError, excerpt
from mpcore.limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def checked_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {excerpt(path)}")
    return Path(path)


def read_bytes(path: FilePath) -> bytes:
    source = checked_path(path)
    try:
        with source.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe reports size zero, so it is read up to the limit.
            data = b"" if size > MAX_FILE_BYTES else file.read(size + 1 if size else MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise InputError(f"{path} is beyond the limit of {MAX_FILE_BYTES // 2**20} MiB a file")
    return data


def read_text(path: FilePath, *, has_labels: bool = False) -> str:
    """A text file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line end as "\\n".

    The last is a guess, which is worth a warning if the file `has_labels` that will be shown.
    """
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path} starts as {encoding} text, but byte {error.start} is not valid in it") from None
        # Numbers and keys are ASCII in every legacy code page, so only labels can be affected.
        text = data.decode("cp1252", errors="replace")
        if has_labels and "\0" not in text:
            line = data.count(b"\n", 0, error.start) + 1
            advice = "so its labels are read as Windows-1252; save it as UTF-8"
            warnings.warn(f"{path}: line {line} is not UTF-8, {advice}", stacklevel=2)
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A file to write that takes the place of `path` only once it is whole."""
    target = Path(os.path.realpath(checked_path(path)))
    draft = target.parent / f".mpcore-{secrets.token_hex(6)}.part"
    try:
        if Path(path).exists() and not Path(path).is_file():
            # A device or a pipe cannot be replaced, and holds nothing to lose.
            with Path(path).open("wb") as file:
                yield file
            return
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


@contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Put the file's name before any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
