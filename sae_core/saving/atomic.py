"""Writing files so that they are either all whole or all as they were."""

import errno
import os
import secrets
import stat
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path


def write_whole(files: Mapping[Path, Callable[[], bytes]], private: bool = False) -> None:
    """Each is made and written aside; only then do they take their places, in order.

    A file that is replaced keeps its permissions. A new one has the user's usual ones or, if `private`, is readable
    by its owner alone. An OSError names the file that was asked for.
    """
    targets = {path: Path(os.path.realpath(path)) for path in files}  # through a link, as any other writer goes
    aside = {path: target.with_name(f".{secrets.token_hex(8)}.partial") for path, target in targets.items()}
    modes = {path: _mode_to_keep(path) for path in files}
    try:
        for path, make in files.items():
            _write(aside[path], make(), path, 0o600 if private else modes[path])
        for path, target in targets.items():
            with _naming(path):
                aside[path].replace(target)
    finally:
        for leftover in aside.values():
            with suppress(OSError):
                leftover.unlink()


def _mode_to_keep(path: Path) -> int | None:
    if not path.parent.is_dir():
        raise OSError(errno.ENOENT, f"There is no folder {path.parent}", str(path))
    if not path.exists():
        return None
    if not path.is_file():
        code = errno.EISDIR if path.is_dir() else errno.EINVAL
        raise OSError(code, os.strerror(code) if path.is_dir() else "Not an ordinary file", str(path))
    if not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "The file is read-only", str(path))
    return stat.S_IMODE(path.stat().st_mode)


def _write(aside: Path, data: bytes, path: Path, mode: int | None) -> None:
    def create(name: str, flags: int) -> int:
        return os.open(name, flags, 0o666 if mode is None else mode)

    with _naming(path), open(aside, "xb", opener=create) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if mode is not None:
        with suppress(OSError):  # some shared drives have no permissions to set
            aside.chmod(mode)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
