"""YAML files, read as text that remembers its file and line."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import yaml

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, quoted, suggest
from npoint_cli.files.fields.dates import parse_date
from npoint_cli.files.fields.numbers import parse_rate, parse_setting
from npoint_cli.files.formats.decoding import decode
from npoint_cli.files.source import Source

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Setting:
    """Text, a list of settings, or a mapping to settings. YAML's own guesses at types are not used."""

    value: Any
    file: str
    line: int = 0
    key: str = ""
    # In a list: whether a comma alone, with no space, parts it from the item before.
    tight: bool = False
    # Whether nothing at all was written for the value, as against a pair of quotes.
    omitted: bool = False
    # Whether it was written in quotes, and so is text even if it is the word null.
    is_quoted: bool = False
    # In a basis: how many `extends` away its file is.
    generation: int = 0

    def place(self) -> Location:
        return Location(self.file, self.line or None, self.key or None)

    def fail(self, message: str) -> NoReturn:
        raise DataError(f"{message}", self.place())

    def mapping(self, allowed: Collection[str] | None = None) -> dict[str, "Setting"]:
        """The settings under this one, by key. Any key that is not `allowed` is an error."""
        if not isinstance(self.value, dict):
            example = f", such as {next(iter(allowed))}" if allowed else ""
            self.fail(f"expected lines of key: value{example}.")
        for key, child in self.value.items():
            if allowed is not None and key not in allowed:
                child.fail(f"unknown key. {suggest(key, allowed)}")
        return self.value

    def without(self, keys: Collection[str]) -> "Setting":
        return replace(self, value={key: value for key, value in self.mapping().items() if key not in keys})

    def one_of(self, keys: Sequence[str], ignoring: Collection[str] = ()) -> tuple[str, "Setting"]:
        """The one key that is given, of several alternatives, and its setting."""
        entries = self.without(ignoring).mapping(keys)
        if len(entries) != 1:
            self.fail(f"give exactly one of {' or '.join(keys)}.")
        return next(iter(entries.items()))

    def items(self) -> list["Setting"]:
        """A list, or one value as a list of one."""
        return self.value if isinstance(self.value, list) else [self]

    def text(self) -> str:
        """One value that is not blank."""
        if not isinstance(self.value, str) or not self.value.strip():
            self.fail("expected one value here.")
        return self.value.strip()

    def choice(self, options: Collection[str]) -> str:
        """One of the options, whatever its case and hyphens."""
        word = self.text().lower().replace(" ", "_")
        known = {option.replace("-", "_"): option for option in options}
        if word.replace("-", "_") not in known:
            self.fail(f"{quoted(self.text())} is not known. {suggest(word, options)}")
        return known[word.replace("-", "_")]

    def flag(self) -> bool:
        return _FLAGS[self.choice(_FLAGS)]

    def number(self, low: float = -1e300, high: float = 1e300) -> float:
        """A number from `low` to `high`."""
        text = self.text()
        try:
            value = parse_setting(text)
        except ValueError as error:
            self.fail(str(error))
        if not low <= value <= high:
            self.fail(f"{text} must be at least {low:g}" + (f" and at most {high:g}." if high < 1e300 else "."))
        return value

    def whole(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`."""
        value = self.number(low, high)
        if not value.is_integer():
            self.fail(f"{value:g} must be a whole number.")
        return int(value)

    def rate(self, low: float, high: float, bare_below: float = 1.0) -> float:
        """A rate such as 0.03 or 3%. A bare number of `bare_below` or more is ambiguous."""
        text = self.text()
        try:
            value = parse_rate(text, bare_below)
        except ValueError as error:
            self.fail(str(error))
        if not low <= value <= high:
            self.fail(f"{text} must be from {low:.0%} to {high:.0%}.")
        return value

    def date(self) -> int:
        """As days since 1970."""
        text = self.text()
        try:
            return parse_date(text)
        except ValueError as error:
            self.fail(str(error))

    def plain(self) -> Any:
        """The text, lists and dicts that it holds, without their places."""
        if isinstance(self.value, dict):
            return {key: child.plain() for key, child in self.value.items()}
        return [item.plain() for item in self.value] if isinstance(self.value, list) else self.value

    def path(self) -> Path:
        """A path relative to the file that gives it."""
        return Path(self.file).parent / self.text().replace("\\", "/")


# A YAML file; its contents as Python values; or a part of another file.
SettingsSource = str | Path | Mapping[str, Any] | Setting


class _Builder:
    def __init__(self, events: Iterator[Any], file: str) -> None:
        self.events = events
        self.file = file
        self.anchors: dict[str, tuple[Setting, int]] = {}
        self.count = 0

    def build(self, event: Any, key: str, line: int, depth: int) -> Setting:
        setting = Setting(None, self.file, line, key)
        before = self.count
        self.count += 1
        if depth > limits.YAML_DEPTH:
            replace(setting, key="").fail(f"nested past the limit of {limits.YAML_DEPTH} levels.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                setting.fail(f"*{event.anchor} names no earlier anchor.")
            setting, size = self.anchors[event.anchor]
            self.count += size
        elif isinstance(event, yaml.ScalarEvent):
            is_quoted = bool(event.style)
            setting = replace(setting, value=event.value, omitted=not (event.value or is_quoted), is_quoted=is_quoted)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = []
            end = None
            while not isinstance(inner := next(self.events), yaml.SequenceEndEvent):
                item = self.build(inner, key, inner.start_mark.line + 1, depth + 1)
                items.append(replace(item, tight=end == (inner.start_mark.line, inner.start_mark.column - 1)))
                end = (inner.end_mark.line, inner.end_mark.column)
            setting = replace(setting, value=items)
        else:
            setting = replace(setting, value=self._mapping(key, depth))
        if self.count > limits.YAML_VALUES:
            Setting(None, self.file, line).fail(f"expands past the limit of {limits.YAML_VALUES:,} values.")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self.anchors[event.anchor] = setting, self.count - before
        return setting

    def _mapping(self, path: str, depth: int) -> dict[str, Setting]:
        entries: dict[str, Setting] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            name = self.build(event, path, line, depth + 1).text()
            child = self.build(next(self.events), f"{path}.{name}".lstrip("."), line, depth + 1)
            if name in entries:
                Setting(None, self.file, line, child.key).fail(
                    f"this key is repeated from line {entries[name].line}. Keep one of them."
                )
            entries[name] = child
        if merged := entries.pop("<<", None):  # of several mappings, the earlier wins
            for mapping in merged.items():
                entries = mapping.mapping() | entries
        return entries


def read_settings(path: str | Path) -> list[Setting]:
    """Each document in a YAML file that is not empty."""
    source = Source(path)
    text = decode(source.whole(limits.YAML_BYTES, "a YAML file"), source.name).replace("\u00a0", " ")
    builder = _Builder(yaml.parse(text, _LOADER), source.name)
    documents = []
    try:
        for event in builder.events:
            if isinstance(event, yaml.NodeEvent):
                documents.append(builder.build(event, "", event.start_mark.line + 1, 0))  # type: ignore[union-attr]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", error)
        Setting(None, source.name, mark.line + 1 if mark else 0).fail(
            f"not valid YAML: {problem}. Indent with spaces, and put quotes round text that holds a colon."
        )
    documents = [document for document in documents if document.value != ""]
    if not documents:
        raise DataError("the file is empty. It needs lines of key: value.", Location(source.name, 1))
    return documents


def documents_of(source: SettingsSource, name: str) -> list[Setting]:
    """Each document in a source. `name` is what messages call Python values."""
    if isinstance(source, Setting):
        return [source]
    return [as_setting(dict(source), name)] if isinstance(source, Mapping) else read_settings(source)


def as_setting(value: Any, origin: str, key: str = "") -> Setting:
    if isinstance(value, dict):
        value = {str(k): as_setting(v, origin, f"{key}.{k}".lstrip(".")) for k, v in value.items()}
    elif isinstance(value, list | tuple):
        value = [as_setting(item, origin, key) for item in value]
    else:
        value = str(value)
    return Setting(value, origin, key=key)
