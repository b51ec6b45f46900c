"""Writing a result to a folder."""

import hashlib
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from planner.errors import Fault, InputError
from planner.report.csv import render_csv
from planner.report.document import Document
from planner.report.html import render_html
from planner.results import Result


def write(result: Result, document: Document, folder: Path) -> list[Path]:
    """Write `report.html`, a CSV for each table, the attachments and `result.json`, and return their paths."""
    files = {"report.html": render_html(document, result)}
    files |= {f"{table.name}.csv": render_csv(table) for table in document.tables}
    files |= {attachment.name: attachment.text() for attachment in document.attachments}
    files["result.json"] = result.to_json() + "\n"  # last, so that whoever waits for it finds the rest in place
    try:
        _check_targets([folder / name for name in files], result.input_hashes.values())
        write_atomically(folder, files)
    except OSError as error:
        raise _refusal(f"Cannot write to {folder} ({error.strerror}).") from None
    return [folder / name for name in files]


def write_atomically(folder: Path, files: Mapping[str, str]) -> None:
    """Replace no file until all are safely on disk, so that a full disk or a kill leaves earlier ones whole."""
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
        for name, text in files.items():
            with Path(staging, name).open("w", encoding="utf-8", newline="") as stream:
                stream.write(text)
                stream.flush()
                os.fsync(stream.fileno())
        for name in files:
            Path(staging, name).replace(folder / name)


def _check_targets(targets: list[Path], input_hashes: Collection[str]) -> None:
    for target in targets:
        if target.is_dir():
            raise _refusal(f"{target} is a folder, where a file must go.")
        if target.is_file():
            # Known by content, an input is recognised under any path or link.
            with target.open("rb") as stream:
                if hashlib.file_digest(stream, "sha256").hexdigest() in input_hashes:
                    raise _refusal(f"{target} is an input and would be overwritten.")


def _refusal(reason: str) -> InputError:
    return InputError(Fault("--out", f"{reason} Choose another folder."))
