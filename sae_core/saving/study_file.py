"""The study file: a zip of the study's parts, with the estimates as they stood and a checksum for each part."""

import hashlib
import io
import zipfile
import zlib
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd

from sae_core.common.bulk_text import csv_text
from sae_core.common.notices import InputError, Notice
from sae_core.pipeline.run import run_study
from sae_core.saving.corrections import answer_rounding_noise, correction_message, corrections, unconverged
from sae_core.saving.parts import (
    FORMAT_VERSION,
    MANIFEST,
    damaged,
    from_parts,
    read_heading,
    software_versions,
    to_parts,
)
from sae_core.saving.writing import protect_inputs, write_whole
from sae_core.study.study import Study

EXTENSION = "smallplaces"
MOST_BYTES = 4_000_000_000  # unpacked
_MOST_PACKING = 400  # how many times smaller a large part may be when packed
_RESULTS, _CHECKSUMS = "estimates.csv", "sha256.json"
_COMPARED = ["estimate", "rmse", "lower", "upper"]

_VISIBLE = 1e-3  # of an area's error: the least difference that a reader could see
_ROUNDING = 1e-6  # of a figure itself, which is what counts where it has no error


@dataclass(frozen=True)
class SavedStudy:
    """A study as it was opened, with when and by what it was saved."""

    study: Study
    saved: str
    software: dict[str, str]
    estimates: pd.DataFrame | None  # None if the study could not be run when it was saved
    version: int = FORMAT_VERSION

    def __repr__(self) -> str:
        return f"A study file saved on {self.saved[:10]}. Its .study is:\n{self.study!r}"

    def differences(self) -> tuple[Notice, ...]:
        """A notice if running the study today does not give the saved estimates, errors and intervals."""
        if self.estimates is None:
            return ()
        today = run_study(self.study).table.set_index("area")[_COMPARED]
        then, now = self.estimates.set_index("area")[_COMPARED].align(today)
        error = then[["rmse"]].to_numpy()
        allowed = np.where(error > 0, _VISIBLE * error, _ROUNDING * then.abs().to_numpy())
        differs = ((then - now).abs() > allowed) | (then.isna() != now.isna())
        corrected = corrections(self.study, self.version)
        if not differs.to_numpy().any():
            return (Notice("results-corrected", correction_message(corrected)),) if corrected else ()
        corrected += unconverged(self.study) if self.software.get("smallplaces") == "0.1.0" else []
        changed = [
            f"{name} {old} → {new}"
            for name, old in self.software.items()
            if (new := software_versions().get(name)) != old
        ]
        cause = correction_message(corrected) if corrected else f"Software changed: {', '.join(changed) or 'none'}."
        message = (
            f"Today's results differ from those saved on {self.saved[:10]}, in "
            f"{', '.join(differs.columns[differs.any()])}. {cause} The saved ones are in the study file, as {_RESULTS}."
        )
        code = "results-corrected" if corrected else "results-differ"
        return (Notice(code, message, areas=tuple(then.index[differs.any(axis=1)])),)


def study_bytes(study: Study) -> bytes:
    parts = {name: make() for name, make in to_parts(study).items()}
    try:
        table = run_study(study).table
        parts[_RESULTS] = csv_text(table[["area", *_COMPARED]]).encode()
    except InputError:
        pass  # work in progress is worth saving too
    parts[_CHECKSUMS] = msgspec.json.encode({name: hashlib.sha256(data).hexdigest() for name, data in parts.items()})
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def save_study(study: Study, path: str | PathLike[str]) -> None:
    """Write the study and its estimates to one file. An existing file is replaced whole or not at all."""
    protect_inputs([Path(path)], [study])
    write_whole({Path(path): lambda: study_bytes(study)})


def holds(path: Path, study: Study) -> bool:
    """Whether the file is this study's own record. To mark it for blanking must not cost it its saved results."""
    try:
        saved = open_study(path)
        alike = saved.study.change(blank_withheld=study.blank_withheld) == study
        return alike and (saved.study == study or bool(saved.differences()))
    except (InputError, OSError):
        return False


def open_study(source: str | PathLike[str] | bytes) -> SavedStudy:
    """Open a study file, given its path or its bytes."""
    try:
        with zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source) as archive:
            return _read(archive)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError) as error:
        raise damaged(error) from error
    except KeyError as error:
        raise damaged(f"a part is missing ({error.args[0]})") from error


def _read(archive: zipfile.ZipFile) -> SavedStudy:
    members = archive.infolist()
    swollen = any(m.file_size > max(100_000_000, _MOST_PACKING * m.compress_size) for m in members)
    if swollen or sum(member.file_size for member in members) > MOST_BYTES:
        raise InputError(
            "This study file unpacks to far more than a study can hold, so it was not opened.", code="too-large"
        )
    read_heading(archive.read(MANIFEST))
    checksums = msgspec.json.decode(archive.read(_CHECKSUMS), type=dict[str, str])

    def read(name: str) -> bytes:
        data = archive.read(name)
        if hashlib.sha256(data).hexdigest() != checksums[name]:
            raise damaged(f"{name} has changed since it was saved")
        return data

    study, heading = from_parts(read)
    if heading.version == 1 and _RESULTS in checksums:
        study = answer_rounding_noise(study)
    estimates = None
    if _RESULTS in checksums:
        types = {"area": str, **dict.fromkeys(_COMPARED, float)}
        blanks = {column: [""] for column in _COMPARED}
        estimates = pd.read_csv(
            io.BytesIO(read(_RESULTS)),
            dtype=types,
            keep_default_na=False,
            na_values=blanks,
        )[list(types)]
    return SavedStudy(study, heading.saved, heading.software, estimates, heading.version)
