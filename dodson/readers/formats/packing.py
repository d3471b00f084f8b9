"""Open a file, and unpack it if it is packed, within the limits."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import IO, NoReturn, cast

from dodson._ignored import is_ignored
from dodson.errors import DataError, may_pass, some
from dodson.readers import limits
from dodson.readers.reading import Log

ZIP = b"PK\x03\x04"
GZIP = b"\x1f\x8b"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DOCUMENTATION = ("readme", "metadata", "licen", "notes")
_BLOCK = 2**20
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def unpack(path: Path, log: Log) -> bytes:
    """The file's bytes, out of any gzip or zip."""
    data = _load(path, log)
    for depth in range(limits.PACKING_DEPTH + 1):
        try:
            if data.startswith(GZIP):
                _measure([gzip.GzipFile(fileobj=io.BytesIO(data))], len(data), log)
                data = gzip.decompress(data)
                log.decide("Unpacked from gzip")
            else:
                member = _unzip(data, log) if data.startswith(ZIP) else None
                if member is None:
                    break
                data, log.member = member
        except DataError:
            raise
        except _DAMAGE:
            log.refuse(
                "The packed file is cut off, damaged or locked by a password", "Get a whole, unlocked copy"
            )
        if depth == limits.PACKING_DEPTH:
            log.refuse("The file is packed several times over", "Unpack it first")
    if log.hints.member and not log.member:
        log.refuse("The file is not a zip archive", "Remove the hint member")
    if not data or data.isspace():
        log.refuse("The file is empty", "Export it again, or remove it")
    return data


@contextmanager
def streamed(path: Path, log: Log) -> Iterator[tuple[IO[bytes], int]]:
    """The file's bytes, out of one gzip or zip, and how many they are. A damaged one has none."""
    with ExitStack() as opened:
        stream: IO[bytes] = opened.enter_context(path.open("rb"))
        opening, size = stream.read(len(ZIP)), path.stat().st_size
        try:
            if opening.startswith(GZIP):
                stream = cast(IO[bytes], opened.enter_context(gzip.open(path)))
                size = _measure([stream], size, log)
                log.decide("Unpacked from gzip")
            elif opening == ZIP:
                archive = opened.enter_context(zipfile.ZipFile(path))
                if not _is_workbook(archive):
                    name, size = _chosen(archive, size, log)
                    stream = opened.enter_context(archive.open(name))
                    log.member = PurePosixPath(name).name
            stream.seek(0)
        except _DAMAGE:
            size = 0
        yield stream, 0 if log.hints.member and not log.member else size


def _load(path: Path, log: Log) -> bytes:
    if log.file_name.startswith("~$"):
        log.refuse("This is a lock file that Excel keeps beside an open workbook", "Use the workbook itself")
    try:
        if path.stat().st_size <= limits.FILE_BYTES:
            with path.open("rb") as stream:
                # A pipe or a device reports no size, and may never end.
                data = stream.read() if path.is_file() else b"".join(_blocks(stream, limits.FILE_BYTES))
            if len(data) <= limits.FILE_BYTES:
                return data
    except OSError as error:
        if may_pass(error):
            raise
        log.refuse(f"The file cannot be opened: {error.strerror}", "Check its name and permissions")
    log.refuse(f"The file is over the limit of {limits.FILE_GIB} GiB", "Split it into several files")


def _blocks(stream: IO[bytes] | gzip.GzipFile, most: int) -> Iterable[bytes]:
    """Blocks up to the first that passes `most` bytes."""
    while block := stream.read(_BLOCK):
        yield block
        most -= len(block)
        if most < 0:
            return


def refuse_unpacked_size(log: Log) -> NoReturn:
    log.refuse(f"The file unpacks to over the limit of {limits.FILE_GIB} GiB", "Split it into several files")


def _measure(streams: Iterable[IO[bytes] | gzip.GzipFile], packed: int, log: Log) -> int:
    """Count by unpacking and discarding, since the sizes that an archive states can be false."""
    limit = min(limits.FILE_BYTES, max(limits.SMALL_UNPACKED_BYTES, limits.PACKING_RATIO * packed))
    left = limit
    for stream in streams:
        left -= sum(len(block) for block in _blocks(stream, left))
        if left < 0 and limit == limits.FILE_BYTES:
            refuse_unpacked_size(log)
        if left < 0:
            problem = f"The file unpacks to over {limits.PACKING_RATIO} times its size"
            log.refuse(problem, "If it is genuine, unpack it first")
    return limit - left


def _unzip(data: bytes, log: Log) -> tuple[bytes, str] | None:
    """The one data file of an archive, with its name. None for a workbook, which is a zip too."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if _is_workbook(archive):
        _measure((archive.open(part) for part in archive.infolist()), len(data), log)
        return None
    name, _ = _chosen(archive, len(data), log)
    return archive.read(name), PurePosixPath(name).name


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool(_WORKBOOK_PARTS & set(archive.namelist()))


def _chosen(archive: zipfile.ZipFile, packed: int, log: Log) -> tuple[str, int]:
    """The one data file's whole name, and its size."""
    files = _files_in(archive)
    if wanted := log.hints.member:
        chosen = [
            name for name, short in files.items() if wanted in (name, short) or fnmatchcase(short, wanted)
        ]
    else:
        chosen = [name for name, short in files.items() if not short.lower().startswith(_DOCUMENTATION)]
    if len(chosen) != 1:
        log.refuse(f"The archive holds {some(files, 10) or 'no files'}", "Set member to the one file to read")
    size = _measure([archive.open(chosen[0])], packed, log)
    log.decide(f"Unpacked {chosen[0]} from the zip archive")
    return chosen[0], size


def members_of(path: Path) -> list[str]:
    """The names of the files in a zip archive, as the hint `member` takes them."""
    if not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        return list(_files_in(archive))


def _files_in(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each one's name without its folders, by its whole name."""
    names = (name for name in archive.namelist() if not name.endswith("/") and not is_ignored(name))
    return {name: PurePosixPath(name).name for name in names}
