"""The flags of de-embedding and of tags, which several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from vnacal.cli import headings
from vnacal.cli.flags import valued
from vnacal.devices import options

if TYPE_CHECKING:
    from vnacal.devices.deembedding import Deembedding

TagFlag = Annotated[
    list[str] | None,
    valued(
        "--tag",
        "NAME=VALUE",
        "Write this into the file's header, such as die=3,4. Repeat it for more tags.",
        headings.LABELS,
    ),
]
CommentFlag = Annotated[
    str | None,
    valued("--comment", "TEXT", "Write this remark into the file's header.", headings.LABELS),
]
SetupFlag = Annotated[
    Path | None,
    valued(
        "--setup",
        "FILE",
        "Take the device's settings, tags, dummies and limits from this setup file. Flags come "
        "before it.",
    ),
]


@dataclass(frozen=True)
class ToRemove:
    typed: dict[str, Any]  # by each option's key

    def keywords(self) -> dict[str, Any]:
        """Those of `deembed`, for the flags that are given."""
        return options.keywords(self.typed)

    def required(self, ignore_checks: bool, **more: Any) -> "Deembedding":
        from vnacal.devices.deembedding import Deembedding

        return Deembedding(check=not ignore_checks, **self.keywords(), **more)

    def if_any(self, ignore_checks: bool) -> "Deembedding | None":
        return self.required(ignore_checks) if any(self.typed.values()) else None


def flags_given(ignore_checks: bool, **fields: Any) -> dict[str, Any]:
    """The fields of a request whose flags were typed. A setup may supply the others."""
    given = {name: each for name, each in fields.items() if each is not None and each is not False}
    return given | {"check": False} if ignore_checks else given


def _parameter(option: options.Option) -> inspect.Parameter:
    name = f"--{option.key.replace('_', '-')}"
    heading = headings.PLANES if option.moves_planes else headings.DEEMBEDDING
    flag = valued(name, option.metavar, option.help, heading)
    kind: Any = str | None
    if option.is_switch:
        kind = bool
    elif option.per_port:
        kind = list[str] | None
    elif option.is_file and not option.or_kit:
        kind = Path | None
    return inspect.Parameter(
        option.key,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if option.is_switch else None,
        annotation=Annotated[kind, flag],
    )


def with_deembedding(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the flags of de-embedding in the place of a command's parameter `to_remove`."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    added = list(map(_parameter, options.OPTIONS))

    @wraps(command)
    def run(**arguments: Any) -> None:
        to_remove = ToRemove({flag.name: arguments.pop(flag.name) for flag in added})
        command(to_remove=to_remove, **arguments)

    own = [p.replace(kind=keyword) for p in inspect.signature(command).parameters.values()]
    at = [p.name for p in own].index("to_remove")
    own[at : at + 1] = added
    run.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    return run
