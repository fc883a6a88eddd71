"""The flags of de-embedding and of tags, which several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from vnacal.cli import headings
from vnacal.cli.flags import switch, valued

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
    open: Annotated[
        Path | None,
        valued(
            "--open",
            "FILE",
            "Remove this open dummy: the pads with no device.",
            headings.DEEMBEDDING,
        ),
    ] = None
    short: Annotated[
        Path | None,
        valued(
            "--short",
            "FILE",
            "Remove this short dummy: the pads and leads, shorted to ground.",
            headings.DEEMBEDDING,
        ),
    ] = None
    thru: Annotated[
        Path | None,
        valued(
            "--thru", "FILE", "Remove this thru dummy: the two sides, joined.", headings.DEEMBEDDING
        ),
    ] = None
    method: Annotated[
        str | None,
        valued(
            "--method",
            "METHOD",
            "Remove the dummies by open, short, open-short, short-open, split-pi, "
            "split-tee, admittance-cancel, impedance-cancel, 2x-thru, open-thru, "
            "short-thru, open-short-thru or short-open-thru. Default: the one named after "
            "the dummies given, or split-pi for a thru alone.",
            headings.DEEMBEDDING,
        ),
    ] = None
    left: Annotated[
        Path | None,
        valued(
            "--left",
            "FILE",
            "Remove this fixture from port 1. Its port 2 faces the device.",
            headings.DEEMBEDDING,
        ),
    ] = None
    right: Annotated[
        Path | None,
        valued(
            "--right",
            "FILE",
            "Remove this fixture from port 2. Its port 1 faces the device.",
            headings.DEEMBEDDING,
        ),
    ] = None
    flip_right: Annotated[
        bool,
        switch(
            "--flip-right",
            "Take port 2 of the --right fixture as the one that faces the device.",
            headings.DEEMBEDDING,
        ),
    ] = False
    delay: Annotated[
        list[str] | None,
        valued(
            "--delay",
            "TIME",
            "Move both reference planes toward the device by this one-way delay, such as "
            "1ps. For one value a port, write 1ps,2ps.",
            headings.DEEMBEDDING,
        ),
    ] = None
    interpolate: Annotated[
        bool,
        switch(
            "--interpolate",
            "Accept dummies and fixtures measured at other frequencies, by interpolating them.",
            headings.DEEMBEDDING,
        ),
    ] = False

    def keywords(self) -> dict[str, Any]:
        """Those of `deembed`, for the flags that are given."""
        from vnacal.devices.deembedding import parse_delays

        given = {name: value for name, value in vars(self).items() if value}
        if self.delay:
            given["delay_s"] = parse_delays(given.pop("delay"))
        return given

    def required(self, ignore_checks: bool) -> "Deembedding":
        from vnacal.devices.deembedding import Deembedding

        return Deembedding(check=not ignore_checks, **self.keywords())

    def if_any(self, ignore_checks: bool) -> "Deembedding | None":
        return self.required(ignore_checks) if any(vars(self).values()) else None


def flags_given(ignore_checks: bool, **fields: Any) -> dict[str, Any]:
    """The fields of a request whose flags were typed. A setup may supply the others."""
    given = {name: each for name, each in fields.items() if each is not None and each is not False}
    return given | {"check": False} if ignore_checks else given


def with_deembedding(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the flags of `ToRemove` in the place of a command's parameter `to_remove`."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    added = [
        inspect.Parameter(field.name, keyword, default=field.default, annotation=field.type)
        for field in fields(ToRemove)
    ]

    @wraps(command)
    def run(**arguments: Any) -> None:
        to_remove = ToRemove(**{flag.name: arguments.pop(flag.name) for flag in added})
        command(to_remove=to_remove, **arguments)

    own = [p.replace(kind=keyword) for p in inspect.signature(command).parameters.values()]
    at = [p.name for p in own].index("to_remove")
    own[at : at + 1] = added
    run.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    return run
