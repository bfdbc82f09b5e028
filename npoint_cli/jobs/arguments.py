"""A step's keys, as the values that its request takes."""

import json
import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from npoint_cli.common.declarations import Holds
from npoint_cli.common.errors import suggest
from npoint_cli.common.options import Command, Option
from npoint_cli.files.settings import Setting
from npoint_cli.inforce.reading.layout import LAYOUT_KEYS, Layout, load_layout, with_settings
from npoint_cli.jobs.folder import Folders
from npoint_cli.jobs.job_file import Step, option_names


def _as_yaml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_yaml, value))}]"
    text = str(value).lower() if isinstance(value, bool) else str(value)
    is_plain = text.replace("-", "").replace("_", "").isalnum() and text != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)


class JobSpelling:
    """How an option is written in a message about a step: as a key of the job file."""

    def option(self, option: Option) -> str:
        name = option.name.rstrip("_")
        keys = (option.key,) if isinstance(option.key, str) else option.key or ()
        if option.value is None:
            return f"`{'.'.join([name, *keys])}`"
        entry = _as_yaml(option.value)
        for key in reversed([*keys, *(["not"] if option.negated else [])]):
            entry = f"{{{key}: {entry}}}"
        return f"`{name}: {entry}`"

    def command(self, command: Command) -> str:
        options = " and ".join(map(self.option, command.options))
        return f"a step of `{command.name}`" + (f" with {options}" if options else "")


def result_name(step: str) -> str:
    """What an earlier step's result is called where it is read. No real file is likely to have such a path."""
    return f"<step>/{step}.csv"


def in_short(setting: Setting) -> str:
    if isinstance(setting.value, dict):
        return "{" + ", ".join(f"{key}: {in_short(child)}" for key, child in setting.value.items()) + "}"
    return f"[{', '.join(map(in_short, setting.value))}]" if isinstance(setting.value, list) else setting.value


class Arguments:
    """`earlier` are the names of the steps before this one, and `later` those of the rest."""

    def __init__(self, step: Step, folders: Folders, earlier: Collection[str], later: Collection[str]) -> None:
        self.step = step
        self.folders = folders
        self.earlier = earlier
        self.later = later
        # The keys that take an earlier step's result.
        self.from_steps: set[str] = set()

    def of_request(self) -> dict[str, Any]:
        """Each field of the step's request that it gives."""
        options = self.step.command.options
        names = option_names(self.step.command)
        given = {
            names[key]: self._value(names[key], options[names[key]].takes.holds, setting)
            for key, setting in self.step.keys.items()
            if key in names and key not in ("layout", *LAYOUT_KEYS)
        }
        return given | ({"layout": self._layout()} if "layout" in options else {})

    def _layout(self) -> Layout:
        keys = self.step.keys
        stored = keys.get("layout")
        if stored and isinstance(stored.value, dict):
            layout = with_settings(Layout(), stored)
        else:
            layout = load_layout(self._path(stored) if stored else None)
        stated = {key: value for key, value in keys.items() if key in LAYOUT_KEYS}
        for entries in (self.step.added_to, stated):
            layout = with_settings(layout, replace(self.step.setting, value=entries))
        return layout

    def _path(self, setting: Setting) -> Path:
        path = setting.path()
        if "\0" in str(path) or not path.exists():
            setting.fail(f"there is no file {path}. A path is relative to the job file.")
        self.folders.add_input(path, setting)
        # A path with fewer steps is easier to read on a page, unless a link makes it another file.
        path = plain if (plain := Path(os.path.normpath(path))).resolve() == path.resolve() else path
        # A file may be called -, which is not standard input here.
        return path.absolute() if str(path) == "-" else path

    def _table(self, key: str, setting: Setting) -> Path | str:
        if not isinstance(setting.value, dict):
            return self._path(setting)
        named = setting.one_of(["step"])[1]
        name = named.text()
        if name in self.later:
            named.fail(f"the step {name} does not come before this one. A step can use only an earlier step's result.")
        if name not in self.earlier:
            named.fail(
                f"there is no step {name}. {suggest(name, self.earlier) if self.earlier else 'This is the first.'}"
            )
        self.from_steps.add(key)
        return result_name(name)

    def _value(self, name: str, holds: Holds, setting: Setting) -> Any:
        if holds in (Holds.OUTPUT, Holds.OUTPUT_OF_ROWS, Holds.FOLDER):
            folder = self.folders.data if holds is Holds.OUTPUT_OF_ROWS else self.folders.pack
            return folder.output(setting.text(), setting, is_folder=holds is Holds.FOLDER)
        if name == "keep" and not isinstance(setting.value, list):
            return self._table(name, setting)
        if isinstance(setting.value, dict) and holds not in (Holds.TABLE, Holds.SETTINGS):
            return [
                f"{key}={','.join(entry.text() for entry in child.items())}" for key, child in setting.value.items()
            ]
        values = [self._one_value(name, holds, entry) for entry in setting.items()]
        return values if isinstance(setting.value, list) else values[0]

    def _one_value(self, name: str, holds: Holds, setting: Setting) -> Any:
        if holds is Holds.TABLE:
            return self._table(name, setting)
        if holds is Holds.SETTINGS:
            return setting if isinstance(setting.value, dict) else self._path(setting)
        if holds is Holds.SWITCH:
            return setting.flag()
        return setting.number() if holds is Holds.WHOLE_NUMBER else setting.text()
