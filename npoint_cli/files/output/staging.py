"""Outputs that appear whole or not at all."""

import contextlib
import errno
import io
import os
import secrets
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, UsageError, warn
from npoint_cli.common.signals import HeldSignals
from npoint_cli.files.source import identity_of

# Seconds to wait before each try at renaming. On Windows, a virus scanner holds a new file for a moment.
_PAUSES = (0.05, 0.2, 0.5)
_LOCK = ".npoint.lock"
_STANDARD = {"-": "stdout", "/dev/stdout": "stdout", "/dev/fd/1": "stdout", "/dev/stderr": "stderr"}


@dataclass
class _Output:
    name: str
    file: IO[bytes]
    # A regular file is written beside its target and renamed; anything else is copied at the end.
    target: Path | None = None
    draft: Path | None = None
    # What the target held, kept until every output is in place.
    earlier: Path | None = None
    replaced: bool = False


def _identity(path: str | Path) -> Hashable | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return identity_of(status, path) if stat.S_ISREG(status.st_mode) else None


class Staging:
    """All of a run's outputs. None is seen until `commit`, and `discard` leaves no trace."""

    def __init__(self) -> None:
        self._outputs: list[_Output] = []
        self._folders: list[Path] = []
        # Files that this run's outputs supersede, and that go as those are put in place.
        self.superseded: list[Path] = []
        self._locks = contextlib.ExitStack()

    def make_folder(self, name: str) -> None:
        """It is removed again if nothing is committed to it."""
        self._folders[:0] = [
            folder_path for folder_path in (Path(name), *Path(name).parents) if not folder_path.exists()
        ]
        try:
            Path(name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DataError(
                f"cannot be made a folder ({error.strerror}). Choose another name.", Location(name)
            ) from None

    def lock(self, folder: str) -> None:
        """Keeps any other run out of a folder until this one has ended."""
        import filelock  # slow to import

        path = Path(folder, _LOCK)
        try:
            self._locks.enter_context(filelock.FileLock(path, blocking=False))
        except filelock.Timeout:
            raise DataError(
                "another job is writing its pack here. Wait for it, or write to another folder.", Location(folder)
            ) from None
        self._locks.callback(_remove, path)

    def open(self, name: str) -> IO[bytes]:
        """A temporary file that becomes `name` when the run is committed."""
        if name in _STANDARD or (os.path.exists(name) and not os.path.isfile(name)):
            if os.path.isdir(name):
                raise UsageError(f"{name} is a folder. Name a file in it.")
            spool = tempfile.SpooledTemporaryFile(8 * limits.MEGABYTE)  # noqa: SIM115
            self._outputs.append(_Output(name, spool))
            return spool
        target = Path(os.path.realpath(name))
        if any(output.target == target for output in self._outputs):
            raise UsageError(f"{name} is named for two outputs. Give each its own file.")
        draft = _temporary_beside(target)
        try:
            self._outputs.append(_Output(name, draft.open("x+b"), target, draft))
            if target.exists():
                shutil.copymode(target, draft)
        except OSError as error:
            raise DataError(f"cannot be written ({error.strerror}). Check its folder.", Location(name)) from None
        return self._outputs[-1].file

    def protect(self, inputs: Iterable[Hashable | None]) -> None:
        """Refuse to replace a file that is also an input."""
        read = set(inputs) - {None}
        for output in self._outputs:
            if output.target and _identity(output.target) in read:
                raise UsageError(f"{output.name} is also an input, and would be lost. Choose another name.")

    def commit(self) -> None:
        """If any output fails, or a signal comes, those already in place are put back as they were."""
        for output in self._outputs:
            if output.draft:
                output.file.flush()
                os.fsync(output.file.fileno())
                output.file.close()
        signals = HeldSignals()
        set_aside: list[_Output] = []
        with signals.holding():
            try:
                for output in self._outputs:
                    _replace(output)
                for path in self.superseded:
                    set_aside.append(_set_aside(path))
                # A pipe may block for ever.
                with signals.interruptible():
                    closed_pipe = _send_all(output for output in self._outputs if not output.draft)
            except BaseException:
                for output in (*self._outputs, *set_aside):
                    _restore(output)
                raise
            for output in (*self._outputs, *set_aside):
                _remove(output.earlier)
        # A folder that is left empty goes too.
        self._folders[:0] = [path.parent for path in self.superseded]
        if closed_pipe:
            raise closed_pipe

    def keep_only(self, name: str) -> None:
        """Leave every other output unwritten."""
        withdrawn = Staging()
        withdrawn._outputs = [output for output in self._outputs if output.name != name]
        self._outputs = [output for output in self._outputs if output.name == name]
        withdrawn.discard()

    def withdraw(self) -> None:
        """Leaves every output so far unwritten."""
        self.discard()
        self._outputs = []

    def discard(self) -> None:
        """Removes every temporary file, and any folder that was made for them."""
        for output in self._outputs:
            with contextlib.suppress(OSError):
                output.file.close()
            _remove(output.draft)
        self._locks.close()
        for folder in self._folders:
            with contextlib.suppress(OSError):
                folder.rmdir()


def _remove(path: Path | None) -> None:
    """A temporary file. Windows will not delete a read-only one, and one that stays must not hide the outcome."""
    if path:
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                os.chmod(path, stat.S_IREAD | stat.S_IWRITE)
            path.unlink()


def _keep_earlier(target: Path, earlier: Path) -> None:
    # On Windows a link could not be deleted while Excel has the file open, and shares its read-only flag.
    if sys.platform != "win32":
        with contextlib.suppress(OSError):  # some file systems have no links
            os.link(target, earlier)
            return
    shutil.copy2(target, earlier)


def _rename(draft: Path, target: Path) -> None:
    for pause in _PAUSES if sys.platform == "win32" else ():
        with contextlib.suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".npoint-{secrets.token_hex(8)}.tmp")


def _in_use(name: str, error: OSError) -> DataError:
    return DataError(
        f"cannot be replaced ({error.strerror}). If it is open in Excel or another program, close it; and check "
        "that it is not read-only. No output was changed.",
        Location(name),
    )


def _set_aside(path: Path) -> _Output:
    """Takes a file away, such that it can be put back."""
    earlier = _temporary_beside(path)
    try:
        _rename(path, earlier)
    except OSError as error:
        raise _in_use(str(path), error) from None
    return _Output(str(path), io.BytesIO(), path, earlier=earlier, replaced=True)


def _replace(output: _Output) -> None:
    if not (output.draft and output.target):
        return
    try:
        if output.target.exists():
            output.earlier = output.draft.with_suffix(".old.tmp")
            _keep_earlier(output.target, output.earlier)
        _rename(output.draft, output.target)
    except OSError as error:
        raise _in_use(output.name, error) from None
    output.replaced = True


def _restore(output: _Output) -> None:
    try:
        if output.replaced and output.target and output.earlier:
            output.earlier.replace(output.target)
        elif output.replaced and output.target:
            output.target.unlink()
        else:
            _remove(output.earlier)
    except OSError:
        if output.replaced:
            kept = f" Its earlier contents are in {output.earlier}." if output.earlier else ""
            warn(f"{output.name} was written after all, and could not be put back.{kept}", Location(output.name))


def _send_all(outputs: Iterable[_Output]) -> BrokenPipeError | None:
    """A reader that has had enough is no failure, so its error is only returned."""
    closed_pipe = None
    for output in outputs:
        try:
            _send(output)
        except BrokenPipeError as error:
            closed_pipe = error
    return closed_pipe


def _send(output: _Output) -> None:
    output.file.seek(0)
    if output.name in _STANDARD:
        stream = getattr(sys, _STANDARD[output.name]).buffer
        try:
            shutil.copyfileobj(output.file, stream)
            stream.flush()
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:  # its word for a closed pipe
                raise BrokenPipeError from None
            raise
    else:
        with open(output.name, "wb") as device:
            shutil.copyfileobj(output.file, device)
