"""Bounded reads and atomic writes."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from ..base.errors import InputError
from ..base.limits import MAX_TEXT_BYTES, format_bytes, require_memory
from .arrays import SparseArray, is_array_file

PARTIAL = ".partial"
Content: TypeAlias = bytes | str | SparseArray


def read_bytes(path: str | os.PathLike[str], text_limit: int = MAX_TEXT_BYTES) -> bytes:
    """A file's content. Text is bounded by `text_limit`, and a numpy file by the memory at hand."""
    try:
        file = Path(path)
        if file.exists() and not file.is_file():
            raise InputError(f"{path} is not a regular file: name a file, not a folder or a device")
        with file.open("rb") as handle:
            size = os.fstat(handle.fileno()).st_size
            if is_array_file(handle.read(8)):
                require_memory(3 * size, f"reading {path}", "use a smaller file")
            elif size > text_limit:
                raise InputError(f"{path} is {format_bytes(size)}, over the limit of {format_bytes(text_limit)}")
            handle.seek(0)
            return handle.read()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


@contextlib.contextmanager
def naming(name: object) -> Iterator[None]:
    """Put a file's or a key's name before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}", error.argument) from None


@contextlib.contextmanager
def atomic(path: Path, *, durable: bool = False) -> Iterator[BinaryIO]:
    """A file that takes its name only once it is whole. A `durable` one also survives a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}{PARTIAL}")
    try:
        with partial.open("wb") as handle:
            yield handle
            if durable:
                handle.flush()
                os.fsync(handle.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write(path: Path, content: Content, *, durable: bool = False) -> None:
    with atomic(path, durable=durable) as handle:
        if isinstance(content, SparseArray):
            content.write_to(handle)
        else:
            handle.write(content.encode() if isinstance(content, str) else content)
