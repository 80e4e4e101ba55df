"""The user's private folder of studies in progress, saved after every change."""

import os
import re
import secrets
import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from threading import Lock

from platformdirs import user_data_path

from sae_core.common.notices import InputError
from sae_core.saving.parts import (
    FORMAT_VERSION,
    MANIFEST,
    Heading,
    any_heading,
    damaged,
    from_parts,
    read_heading,
    to_parts,
)
from sae_core.saving.writing import write_whole
from sae_core.study.study import Study

_KEY = re.compile("[0-9a-f]{24}")
_writing = Lock()


@dataclass(frozen=True)
class Ticket:
    """Which study a session holds, and the version of it that the session last saw."""

    key: str
    saved: str
    version: int = FORMAT_VERSION  # of the format in which it is kept


@dataclass(frozen=True)
class Listed:
    """Something that the folder holds. With a `problem` it cannot be opened, but can be deleted."""

    key: str
    title: str
    changed: datetime
    problem: str = ""


def default_root() -> Path:
    return Path(os.environ.get("SMALLPLACES_HOME") or user_data_path("smallplaces", appauthor=False)) / "studies"


@dataclass(frozen=True)
class StudyFolder:
    root: Path

    def keep(self, study: Study, ticket: Ticket | None) -> Ticket:
        """Save over the ticket's study, unless someone else has changed it since: then save a copy beside it.

        A save that fails leaves nothing behind.
        """
        with _writing:
            key = ticket.key if ticket and self.holds(ticket) else secrets.token_hex(12)
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder, parts = self._folder(key), to_parts(study, originals=True)
            folder.mkdir(mode=0o700, exist_ok=True)
            # The manifest comes last, so it never names a part that is not there.
            new = [name for name in parts if name == MANIFEST or not (folder / name).exists()]
            try:
                write_whole({folder / name: parts[name] for name in new}, private=True)
            finally:
                if not (folder / MANIFEST).exists():
                    shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):  # the study is saved; the next save tries these again
                for path in folder.iterdir():
                    if path.name not in parts:
                        path.unlink()
            return Ticket(key, read_heading(parts[MANIFEST]()).saved)

    def holds(self, ticket: Ticket) -> bool:
        """Whether the study is there still, as it was when the ticket was given."""
        heading = self._heading(ticket.key)
        return heading is not None and heading.saved == ticket.saved

    def open(self, key: str) -> tuple[Study, Ticket]:
        folder = self._folder(key)
        if not os.access(folder / MANIFEST, os.F_OK):
            raise InputError("The study in this link is not kept here. It may have been deleted.", code="no-study")

        def read(name: str) -> bytes:
            try:
                return (folder / Path(name).name).read_bytes()
            except OSError as error:
                raise damaged(f"{name} cannot be read") from error

        with _writing:
            study, heading = from_parts(read)
        return study, Ticket(key, heading.saved, heading.version)

    def recent(self) -> list[Listed]:
        """Everything in the folder, the latest first."""
        found = []
        with _writing, suppress(OSError):
            for path in self.root.iterdir():
                with suppress(OSError):
                    if _KEY.fullmatch(path.name):
                        found.append(self._listed(path))
        return sorted(found, key=lambda each: each.changed, reverse=True)

    def _listed(self, folder: Path) -> Listed:
        key, heading = folder.name, self._heading(folder.name)
        changed = datetime.fromtimestamp(folder.stat().st_mtime, UTC)
        if heading is None:
            return Listed(key, "Unfinished or damaged study", changed, "It cannot be opened, but may hold your data.")
        with suppress(ValueError):
            changed = datetime.fromisoformat(heading.saved).astimezone(UTC)
        newer = "Saved by a newer Small Places. Upgrade to open it." if heading.version > FORMAT_VERSION else ""
        return Listed(key, heading.title or "Untitled study", changed, newer)

    def delete(self, key: str) -> None:
        with _writing:
            if self._folder(key).exists():
                shutil.rmtree(self._folder(key))

    def _folder(self, key: str) -> Path:
        if not _KEY.fullmatch(key):
            raise InputError("This link does not name a study.", code="no-study")
        return self.root / key

    def _heading(self, key: str) -> Heading | None:
        try:
            return any_heading((self._folder(key) / MANIFEST).read_bytes())
        except (OSError, InputError):
            return None
