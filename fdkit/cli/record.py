"""`run.json`: which run made the files in a folder of figures, and with which set-up."""

import importlib.metadata
import json
import platform
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fdkit.cli.notebooks import shipped_folder
from fdkit.cli.parameters import stock_parameters
from fdkit.support import changes
from fdkit.support.writing import write_atomically
from fdlib import __version__
from fdlib.scenario import Scenario

NAME = "run.json"
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "joblib", "papermill")

Entry = dict[str, Any]


@dataclass
class Record:
    """An entry for each notebook, and `earlier` files that a notebook's last run did not renew."""

    notebooks: dict[str, Entry] = field(default_factory=dict)
    earlier: list[Entry] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Record":
        """An empty record if the folder has none."""
        if not (folder / NAME).exists():
            return cls()
        try:
            content = json.loads((folder / NAME).read_text(encoding="utf-8-sig"))
            return cls(dict(content["notebooks"]), list(content.get("earlier", [])))
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{folder / NAME} is not a record of fdlib's. Move it away.") from None

    def write(self, folder: Path) -> None:
        """As the folder's `run.json`."""
        content = {"format_version": 1, "notebooks": dict(sorted(self.notebooks.items()))}
        content |= {"earlier": self.earlier} if self.earlier else {}
        write_atomically(folder / NAME, json.dumps(content, indent=1, default=str).encode() + b"\n")

    def files(self) -> list[str]:
        """The names of those that the notebooks wrote."""
        return [name for entry in self.notebooks.values() for name in entry.get("files", [])]

    def followed_by(self, new: "Record") -> "Record":
        """The record of this folder, once the files of a `new` run are in it."""
        replaced = [
            {"notebook": name, "files": entry.get("files", []), "set_up": _set_up_of(name, entry)}
            for name, entry in self.notebooks.items()
            if name in new.notebooks
        ]
        earlier = []
        for entry in self.earlier + replaced:
            if left := _not_renewed(entry, new):
                earlier.append(entry | {"files": left})
        others = {
            name: entry | {"files": left} if "files" in entry else entry
            for name, entry in self.notebooks.items()
            if (left := _not_renewed(entry, new)) or not entry.get("files")
        }
        return Record(others | new.notebooks, earlier)

    def about(self, files: Collection[str]) -> "Record":
        """The part of this record that tells of these files."""

        def cut(entry: Entry) -> Entry:
            return entry | {"files": [name for name in entry.get("files", []) if name in files]}

        notebooks = {name: cut(entry) for name, entry in self.notebooks.items()}
        return Record(
            {name: entry for name, entry in notebooks.items() if entry["files"]},
            [entry for entry in map(cut, self.earlier) if entry["files"]],
        )

    def unlike(self, new: "Record") -> list[str]:
        """Phrases for the results in this record whose set-up no notebook of a `new` run has."""
        found = [(name, _set_up_of(name, entry)) for name, entry in self.notebooks.items()]
        found += [(", ".join(entry["files"]), entry["set_up"]) for entry in self.earlier]
        todays = [entry["set_up"] for entry in new.notebooks.values()]
        groups: dict[str, list[str]] = {}
        for name, words in found:
            if words not in todays:
                groups.setdefault("; ".join(words) or "nothing changed", []).append(name)
        return [f"{', '.join(names)} ({words})" for words, names in groups.items()]


def _not_renewed(entry: Entry, new: Record) -> list[str]:
    return sorted(set(entry.get("files", [])) - set(new.files()))


def entry_of(notebook: str) -> Entry:
    """The notebook's entry in the record of our own full run, or an empty one."""
    try:
        return Record.read(shipped_folder()).notebooks.get(notebook, {})
    except (OSError, ValueError):
        return {}


def changes_in(notebook: str, parameters: Entry, edited: list[str]) -> list[changes.Change]:
    """What a picture's title must name, for a run of a notebook with these parameters."""
    # Our record knows the usual values even if the notebook itself has been edited.
    stock = stock_parameters(notebook, is_quick=True) | entry_of(notebook).get("parameters", {})
    named = {k: v for k, v in parameters.items() if k in Scenario.__dataclass_fields__}
    fields = {name: value for name, value in named.items() if value != stock.get(name)}
    fields |= _as_mapping("fields", parameters)
    options = _as_mapping("options", parameters)
    return changes.listed(options, fields, parameters.get("own_cells"), edited)


def _as_mapping(name: str, parameters: Entry) -> dict[str, Any]:
    """A copy of a notebook may hold code in place of a dict."""
    value = parameters.get(name) or {}
    return value if isinstance(value, dict) else {name: value}


def set_up(notebook: str, entry: Entry) -> list[str]:
    """In words, all that sets this run of a notebook apart from our own full run."""
    parameters, versions = entry.get("parameters", {}), entry.get("versions", {})
    words = changes.as_lines(sorted(changes_in(notebook, parameters, versions.get("edited", []))))
    if versions.get("edited"):
        words.append(f"source {versions.get('source')}")
    own = [*(parameters.get("own_methods") or ()), parameters.get("own_cells")]
    files = [one for one in own if isinstance(one, str) and ".py:" in one]
    words += [_with_digest(one, entry.get("sources", {})) for one in files]
    stock = stock_parameters(notebook, is_quick=bool(entry.get("quick")))
    for name in ("drops", "seed"):
        if name in parameters and parameters[name] != stock.get(name):
            words.append(f"{name} = {parameters[name]}")
    return words + ["quick"] * bool(entry.get("quick")) + ["your copy"] * ("copy" in entry)


def _set_up_of(notebook: str, entry: Entry) -> list[str]:
    """Some records do not state it."""
    return entry["set_up"] if "set_up" in entry else set_up(notebook, entry)


def _with_digest(reference: str, sources: dict[str, str]) -> str:
    name = changes.function_name(reference)
    digests = {Path(file).name: digest for file, digest in sources.items()}
    return f"{name} {digests.get(name.rpartition(':')[0], '')[:8]}".strip()


def without_folders(value: Any) -> Any:
    """Cut each absolute path down to its last name, since a record is made to be shared."""
    if isinstance(value, dict):
        found: dict[str, Any] = {}
        for key, item in value.items():
            name = changes.in_words(key)
            found[f"{name} ({len(found) + 1})" if name in found else name] = without_folders(item)
        return found
    if isinstance(value, list | tuple):
        return [without_folders(item) for item in value]
    return value if isinstance(value, int | float | None) else changes.in_words(value)


def versions(source: str) -> dict[str, str]:
    """Of the kit, its `source` digest, Python and the main packages."""
    found = {"fdlib": __version__, "source": source[:12], "python": platform.python_version()}
    installed = (one for name in _PACKAGES for one in importlib.metadata.distributions(name=name))
    return found | {one.name: importlib.metadata.version(one.name) for one in installed}
