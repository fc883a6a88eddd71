"""Writes kit files for people to read and edit."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from vnacal.errors import InputError
from vnacal.files.atomic import write_text
from vnacal.files.destinations import protect_inputs, require_free
from vnacal.files.text import read_text
from vnacal.files.yaml_file import MAX_BYTES, Block, read_yaml
from vnacal.findings import option
from vnacal.kits.entries import KitFile
from vnacal.kits.fields import validated
from vnacal.kits.loading import find_kit, load_kit
from vnacal.kits.probes import Probe

_ANCHORS = "A value marked &name stands here once. Each *name repeats it, so edit it at the &name."
# Remarks on a value are deleted one by one as it is confirmed, which an alias would not survive.
_REMARKS = ("unconfirmed", "estimated", "uncertainty", "prompt")


class _Dumper(yaml.SafeDumper):
    """Every value is read as text, so a number or `true` needs no quotes."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [each for each in resolvers if not each[0].endswith((":int", ":float", ":bool"))]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }

    def generate_anchor(self, node: yaml.Node) -> str:
        return str(vars(node)["anchor"])


def write_kit(
    content: Mapping[str, Any],
    out: Path,
    source: Path,
    remarks: Iterable[str],
    *,
    overwrite: bool,
    shared_as: Block | None = None,
) -> None:
    """Writes what came from `source`, if it is a valid kit, under the remarks as comments.

    A value that the standards of the kit file `shared_as` have in common is written once.
    """
    validated(KitFile, content, source)
    if out.suffix.lower() not in (".yaml", ".yml") or out.is_dir():
        raise InputError(
            f"a kit is a YAML file, so {option('out')} must name one, such as kit.yaml, not {out}"
        )
    protect_inputs([source], [out])
    require_free([out], overwrite=overwrite)
    plain = _plain(content)
    if shared_as is not None and _share(plain["standards"], shared_as["standards"], {}):
        remarks = [*remarks, _ANCHORS]
    text = "".join(
        f"# {''.join(filter(str.isprintable, each))}".rstrip() + "\n" for each in remarks
    )
    style: dict[str, Any] = {"default_flow_style": False, "allow_unicode": True, "width": 100}
    text += yaml.dump(plain, Dumper=_Dumper, sort_keys=False, **style)
    if len(text.encode()) > MAX_BYTES:
        raise InputError(f"{source} would make a kit above the limit of {MAX_BYTES // 1024} KiB")
    write_text(out, text)


def copy_kit(kit: str, out: Path, probe: Probe, *, overwrite: bool = False) -> None:
    """Starts a kit of one's own. It names the same data files, from its new place."""
    source, loaded = find_kit(kit), load_kit(kit)
    document = read_yaml(source)
    content = _plain(probe.applied({**document, "name": loaded.name}))
    name = f"{out.stem}, from {content.pop('name')}"[:200]
    for entry in content["standards"].values():
        for section in (entry, entry.get("offset", {})):
            for key in section.keys() & {"data", "propagation"}:
                section[key] = _seen_from(out, source.parent / section[key].replace("\\", "/"))
    heading = takewhile(lambda line: line.startswith("#"), read_text(source).splitlines())
    remarks = [re.sub("^# ?", "", line) for line in heading if "$schema" not in line]
    remarks = [remark for remark in remarks if remark != _ANCHORS]
    write_kit(
        {"name": name, **content}, out, source, remarks, overwrite=overwrite, shared_as=document
    )


def _seen_from(out: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), out.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


class _Row(list[Any]):
    """A list that is written on one line."""


_Dumper.add_representer(
    _Row, lambda dumper, row: dumper.represent_sequence("tag:yaml.org,2002:seq", row, True)
)


@dataclass
class _Shared:
    """A value that is written at its first place, and as an alias at the others."""

    anchor: str
    value: Any
    node: yaml.Node | None = None

    def represented(self, dumper: yaml.SafeDumper) -> yaml.Node:
        if self.node is None:
            self.node = dumper.represent_data(self.value)
            vars(self.node)["anchor"] = self.anchor
        return self.node


_Dumper.add_representer(_Shared, lambda dumper, shared: shared.represented(dumper))


def _share(section: dict[str, Any], original: Block, known: dict[str, tuple[Any, _Shared]]) -> bool:
    """Ties the values that `original` tied, if they are still equal. Returns whether any are."""
    tied = False
    for key, value in section.items():
        if key in _REMARKS:
            continue
        anchor, as_written = original.anchors.get(key), _plain(value)
        if anchor and anchor not in known:
            known[anchor] = as_written, _Shared(anchor, value)
            section[key] = known[anchor][1]
        elif anchor and known[anchor][0] == as_written:
            section[key], tied = known[anchor][1], True
            continue
        if isinstance(value, dict) and isinstance(original.get(key), Block):
            tied |= _share(value, original[key], known)
    return tied


def _plain(value: Any) -> Any:
    """A copy, as text, in which nothing is shared by accident."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items() if each is not None}
    return _Row(map(_plain, value)) if isinstance(value, list) else str(value)
