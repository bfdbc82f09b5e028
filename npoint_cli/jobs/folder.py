"""The folders that a job writes: which names it takes there, and which files it may replace."""

import contextlib
import hashlib
import json
import os
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, quoted, refuse
from npoint_cli.files.settings import Setting

INDEX, WORKBOOK, MANIFEST = "index.html", "pack.xlsx", "manifest.json"
# The version of a job's manifest, whose key also marks it as a job's.
MANIFEST_KEY, MANIFEST_VERSION = "pack_format", 1
_DATA_SUFFIX = "-data"


def _is_inside(name: str) -> bool:
    """Whether a name stays within a folder on any system."""
    path = PureWindowsPath(name)
    return bool(path.parts) and not (path.anchor or ".." in path.parts or ":" in name) and name.isprintable()


def _earlier_run(folder: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """The manifest that a job left in a folder, and by name the checksum of each file that it says was written."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        with (folder / MANIFEST).open("rb") as file:
            text = file.read(limits.XML_BYTES)
        manifest = json.loads(text)
        if manifest[MANIFEST_KEY]:
            outputs = {output["path"]: output["sha256"] for output in manifest["outputs"] if _is_inside(output["path"])}
            return manifest, outputs | {MANIFEST: hashlib.sha256(text).hexdigest()}
    return {}, {}


class JobFolder:
    """One folder, which holds the files of one run and a manifest of them."""

    def __init__(self, path: Path, inputs: dict[Path, Setting]) -> None:
        self.path = path
        self._manifest, self._earlier = _earlier_run(path)
        # The names that are taken, apart from case; and the job's inputs, with the keys that name them.
        self._taken: dict[str, str] = {}
        self._inputs = inputs

    def output(self, name: str, setting: Setting, is_folder: bool = False) -> str:
        """The path of one of the job's outputs. `setting` is the key that asks for it."""
        name = PurePosixPath(name.replace("\\", "/")).as_posix()
        if not _is_inside(name) or (not is_folder and "/" in name):
            setting.fail(f"{quoted(name)} must be a plain name, since a job writes only in its own folder.")
        if name.casefold() in self._taken:
            setting.fail(f"another output of the job is called {name} too. Give each its own name.")
        self._taken[name.casefold()] = name
        self.require_no_input_lost()
        if not is_folder:
            self.require_replaceable(str(self.path / name))
        return str(self.path / name)

    def require_no_input_lost(self) -> None:
        for target in (self.path / name for name in self._taken.values()):
            if setting := self._inputs.get(target.resolve()):
                setting.fail(
                    f"{target} is also an output of this job, and would be lost. Write each quarter to a folder of "
                    "its own; or for an earlier step's result, write {step: NAME}."
                )

    def require_replaceable(self, target: str) -> None:
        """Refuses to replace a file that no job wrote, or to write through a link."""
        name = self.name_of(target)
        leads_outside = Path(target).resolve() != self.path.resolve() / name
        if leads_outside or (os.path.lexists(target) and (name not in self._earlier or not os.path.isfile(target))):
            raise DataError(
                "no job wrote this, and it would be replaced. Move it, or write the pack to another folder.",
                Location(target),
            )

    def require_same_job(self, file: str, title: str) -> None:
        """Refuses to replace the work of another job: one with another title, in a file of another name."""
        earlier_file = PureWindowsPath(str(self._manifest.get("job", file))).name
        if earlier_file != Path(file).name and self._manifest.get("title") != title:
            raise DataError(
                f"this holds the files of another job, {earlier_file}, which would be lost. Write each job to a "
                "folder of its own, or delete this one.",
                Location(str(self.path)),
            )

    def _earlier_files(self) -> list[Path]:
        paths = (self.path / name for name in self._earlier)
        return [path for path in paths if path.is_file() and path.resolve() == self.path.resolve() / self.name_of(path)]

    def require_unedited(self) -> None:
        """Refuses each file of the earlier run that has changed since, for it would be replaced or removed."""
        for path in self._earlier_files():
            with path.open("rb") as file:
                checksum = hashlib.file_digest(file, "sha256").hexdigest()
            if checksum != self._earlier.get(self.name_of(path)):
                refuse(
                    "this has been edited since the job wrote it, and would be lost. Move or delete it, or write the "
                    "pack to another folder.",
                    Location(str(path)),
                )

    def holds(self, target: str) -> bool:
        return Path(target).is_relative_to(self.path)

    def name_of(self, target: str | Path) -> str:
        return Path(target).relative_to(self.path).as_posix()

    def superseded(self, kept: list[str]) -> list[Path]:
        """The files of the earlier run, but for those that this one writes or reads."""
        resolved = {Path(path).resolve() for path in kept}
        return [path for path in self._earlier_files() if path.resolve() not in resolved]


class Folders:
    """The pack, which is fit to send; and beside it the data, which holds rows and fields of an extract."""

    def __init__(self, path: str) -> None:
        self._inputs: dict[Path, Setting] = {}
        # A path such as . has no name to add a suffix to.
        named = Path(path) if Path(path).name not in ("", "..") else Path(path).resolve()
        self.pack = JobFolder(Path(path), self._inputs)
        self.data = JobFolder(named.parent / f"{named.name}{_DATA_SUFFIX}", self._inputs)
        self.both = (self.pack, self.data)

    def add_input(self, path: Path, setting: Setting) -> None:
        """Records an input, which no output may then replace."""
        self._inputs[path.resolve()] = setting
        for folder in self.both:
            folder.require_no_input_lost()

    def of(self, target: str) -> JobFolder:
        return self.data if self.data.holds(target) else self.pack

    def name_of(self, target: str) -> str:
        """An output's path from within the pack, so that the two folders may be moved."""
        if self.data.holds(target):
            return f"../{self.data.path.name}/{self.data.name_of(target)}"
        return self.pack.name_of(target)
