"""The folder that a job writes: which names it takes there, and which files it may replace."""

import contextlib
import hashlib
import json
import os
from pathlib import Path, PurePosixPath, PureWindowsPath

from npoint_cli import limits
from npoint_cli.diagnostics import Location
from npoint_cli.errors import DataError, quoted
from npoint_cli.files.settings import Setting

INDEX, WORKBOOK, MANIFEST = "index.html", "pack.xlsx", "manifest.json"
# The version of a job's manifest, whose key also marks it as a job's.
MANIFEST_KEY, MANIFEST_VERSION = "pack_format", 1


def _is_inside(name: str) -> bool:
    """Whether a name stays within a folder on any system."""
    path = PureWindowsPath(name)
    return bool(path.parts) and not (path.anchor or ".." in path.parts or ":" in name) and name.isprintable()


def _earlier_outputs(folder: Path) -> dict[str, str]:
    """By name, the checksum of each file that the folder's manifest says a job wrote."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        with (folder / MANIFEST).open("rb") as file:
            manifest = json.loads(file.read(limits.XML_BYTES))
        if manifest[MANIFEST_KEY]:
            outputs = {output["path"]: output["sha256"] for output in manifest["outputs"] if _is_inside(output["path"])}
            return outputs | {MANIFEST: ""}
    return {}


class PackFolder:
    def __init__(self, path: str) -> None:
        self.path = Path(path)
        self._earlier = _earlier_outputs(self.path)
        # The names that are taken, apart from case; and the job's inputs, with the keys that name them.
        self._taken: dict[str, str] = {}
        self._inputs: dict[Path, Setting] = {}

    def output(self, name: str, setting: Setting, is_folder: bool = False) -> str:
        """The path of one of the job's outputs. `setting` is the key that asks for it."""
        name = PurePosixPath(name.replace("\\", "/")).as_posix()
        if not _is_inside(name) or (not is_folder and "/" in name):
            setting.fail(f"{quoted(name)} must be a plain name, since a job writes only in its own folder.")
        if name.casefold() in self._taken:
            setting.fail(f"another output of the job is called {name} too. Give each its own name.")
        self._taken[name.casefold()] = name
        self._require_not_an_input(self.path / name)
        if not is_folder:
            self.require_replaceable(str(self.path / name))
        return str(self.path / name)

    def add_input(self, path: Path, setting: Setting) -> None:
        """Records an input, which no output may then replace."""
        self._inputs[path.resolve()] = setting
        for name in self._taken.values():
            self._require_not_an_input(self.path / name)

    def _require_not_an_input(self, target: Path) -> None:
        if setting := self._inputs.get(target.resolve()):
            setting.fail(
                f"{target} is also an output of this job, and would be lost. Write each quarter to a folder of its "
                "own; or for an earlier step's result, write {step: NAME}."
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

    def name_of(self, target: str) -> str:
        """An output's path within the folder."""
        return Path(target).relative_to(self.path).as_posix()

    def superseded(self, written: list[str], read: list[str]) -> list[Path]:
        """The files of an earlier run that this one does not write or read, and that no one has changed since."""
        kept = {path.resolve() for path in (*(self.path / name for name in written), *map(Path, read))}
        stale = []
        for name, checksum in self._earlier.items():
            path = self.path / name
            if path.is_file() and path.resolve() == self.path.resolve() / name and path.resolve() not in kept:
                with path.open("rb") as file:
                    stale += [path] if hashlib.file_digest(file, "sha256").hexdigest() == checksum else []
        return stale
