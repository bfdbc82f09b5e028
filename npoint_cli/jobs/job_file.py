"""Reading a job file: its parameters, its defaults and its steps."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from npoint_cli.common import limits
from npoint_cli.common.errors import UsageError, quoted, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.settings import Setting, read_settings
from npoint_cli.inforce.reading.layout import ADDING_KEYS, LAYOUT_KEYS
from npoint_cli.reports.pack import SUMMARY
from npoint_cli.tasks.catalogue import STEPS, task_called
from npoint_cli.tasks.request import Task

_PARAMETER = re.compile(r"\$\{([^{}]*)\}")
# A step's name is that of its files and of its sheet, and Excel allows a sheet's name 31 characters.
_STEP_NAME = re.compile(r"\w([\w .+-]{0,29}\w)?")
# The pack's own files, a sheet that Excel keeps for itself, and the names of devices in Windows.
_RESERVED = re.compile(rf"index|manifest|{SUMMARY}|history|(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
# Two keys that are one option.
_SYNONYMS = {"from_": "from", "study": "book"}


def option_names(command: Task) -> dict[str, str]:
    """The options of a command's request, by each key under which a step may give them."""
    options = command.options
    keys = {key: name for name, declared in options.items() for key in (name, name.rstrip("_"), declared.called)}
    return {key: name for key, name in keys.items() if key}


def _keys_of(command: Task) -> list[str]:
    layout_keys = LAYOUT_KEYS if "layout" in command.options else ()
    return list(dict.fromkeys(["command", *option_names(command), *layout_keys, "strict", "only_if"]))


@dataclass
class Step:
    name: str
    command: Task
    # Its own keys, and the defaults that it takes.
    keys: dict[str, Setting]
    setting: Setting
    # The defaults' layout keys that it gives too. Its own conditions, maps and lists add to those.
    added_to: dict[str, Setting]

    @property
    def is_per_policy(self) -> bool:
        return "per_policy" in self.keys and self.keys["per_policy"].flag()

    @property
    def gives_rows(self) -> bool:
        """Whether its result has a row for each policy, or for each of some."""
        return self.command.name == "pocket" or self.is_per_policy or "explain" in self.keys


@dataclass
class Job:
    title: str
    parameters: dict[str, str]
    steps: list[Step]
    headline: Setting | None
    # The defaults' valuation date, in days since 1970.
    as_at: int | None
    # The names of the steps whose `only_if` has no value.
    left_out: list[str]


class _Parameters:
    """Fills in ${NAME}. That is done after the YAML is read, and only once, so a value can be nothing but text.

    A parameter that is null makes null of any value that uses it.
    """

    def __init__(self, values: dict[str, str]) -> None:
        self.values = values
        self.used: set[str] = set()

    def in_text(self, text: str, setting: Setting) -> str:
        """The text with each parameter's value in its place."""
        names = _PARAMETER.findall(text)
        for name in names:
            if name not in self.values:
                setting.fail(
                    f"the parameter {quoted(name)} has no value. Give it under `parameters`, or with "
                    f"{Option('with_', 'VALUE', key=name)}."
                )
        if len(text) + sum(len(self.values[name]) for name in names) > limits.JOB_TEXT:
            setting.fail(f"this is past the limit of {limits.JOB_TEXT:,} characters.")
        self.used.update(names)
        return _PARAMETER.sub(lambda match: self.values[match[1]], text)

    def filled(self, setting: Setting) -> Setting:
        if isinstance(setting.value, list):
            return replace(setting, value=list(map(self.filled, setting.value)))
        if isinstance(setting.value, dict):
            entries = {self.in_text(key, child): self.filled(child) for key, child in setting.value.items()}
            if len(entries) < len(setting.value):
                setting.fail("two of its keys are alike once the parameters are filled in. Rename one.")
            return replace(setting, value=entries)
        text = self.in_text(setting.value, setting)
        uses_null = any(self.values[name] == "null" for name in _PARAMETER.findall(setting.value))
        if uses_null or (setting.value in ("null", "~") and not setting.is_quoted):
            return replace(setting, value="", omitted=True)
        return replace(setting, value=text)


def _entries(setting: Setting | None) -> dict[str, Setting]:
    return {} if setting is None or setting.value == "" else setting.mapping()


def _step(name: str, setting: Setting, defaults: Mapping[str, Setting]) -> Step:
    if not _STEP_NAME.fullmatch(name) or _RESERVED.fullmatch(name):
        setting.fail(
            f"{quoted(name)} cannot name a step's files. Use up to 31 letters, digits, spaces, hyphens or dots, and "
            "not index, manifest or pack."
        )
    named = setting.mapping().get("command") or defaults.get("command")
    if named is None:
        setting.fail("give its command, as in `command: value`.")
    command = task_called(named.choice(STEPS))
    allowed = _keys_of(command)
    taken = {key: default for key, default in defaults.items() if key in allowed}
    own = setting.mapping(allowed)
    given = {_SYNONYMS.get(key, key): value for key, value in (taken | own).items()}
    # A key with no value switches a default off.
    keys = {key: value for key, value in given.items() if not value.omitted}
    added_to = {key: taken[key] for key in ADDING_KEYS if key in taken and key in own and key in keys}
    return Step(name, command, keys, setting, added_to)


def read_job(path: str | Path, stated: Mapping[str, str]) -> Job:
    """The job in a file. The `stated` parameters overrule its own."""
    document, *others = read_settings(path)
    for other in others:
        other.fail("a job file holds one job. Remove the line of dashes above this.")
    keys = document.mapping(("title", "parameters", "defaults", "headline", "steps"))
    declared = _entries(keys.pop("parameters", None))
    # A parameter that is left empty must be given for each run.
    parameters = _Parameters(
        {name: setting.text() for name, setting in declared.items() if setting.value != ""} | dict(stated)
    )
    keys = {key: parameters.filled(setting) for key, setting in keys.items()}
    for name in stated:
        if name not in parameters.used:
            advice = suggest(name, sorted(parameters.used)) if parameters.used else "It has no parameters."
            raise UsageError(f"{Option('with_', key=name)}: {path} does not use that parameter. {advice}")
    entries = _entries(keys.get("steps"))
    if not 0 < len(entries) <= limits.STEPS:
        keys.get("steps", document).fail(f"a job needs `steps`, from 1 to the limit of {limits.STEPS}.")
    defaults = _entries(keys.get("defaults"))
    steps = [_step(name, setting, defaults) for name, setting in entries.items()]
    taken = {key for step in steps for key in _keys_of(step.command)}
    for key, setting in defaults.items():
        if key not in taken:
            setting.fail(f"no step takes this key. {suggest(key, sorted(taken))}")
    first: dict[str, Step] = {}
    for step in steps:
        if first.setdefault(step.name.casefold(), step) is not step:
            step.setting.fail(f"its name differs from {first[step.name.casefold()].name} only in case. Rename one.")
    title = keys["title"].text() if "title" in keys else Path(path).stem
    as_at = defaults["as_at"].date() if "as_at" in defaults and not defaults["as_at"].omitted else None
    conditions = {name: (defaults | setting.mapping()).get("only_if") for name, setting in entries.items()}
    left_out = [name for name, condition in conditions.items() if condition and condition.omitted]
    if len(left_out) == len(steps):
        keys["steps"].fail(
            "no step applies to this run, since each one's `only_if` is null. Give its parameter a value."
        )
    steps = [step for step in steps if step.name not in left_out]
    return Job(title, parameters.values, steps, keys.get("headline"), as_at, left_out)
