"""Opens a link, asks who is there, and hands the link to that model's driver."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from vnacal_drivers.analyzers.analyzer import Analyzer
from vnacal_drivers.connecting.resources import Route, route
from vnacal_drivers.errors import InstrumentError, NoReplyError, SettingError
from vnacal_drivers.listener import Listener
from vnacal_drivers.models import MODELS
from vnacal_drivers.ports import USUAL_PORTS, Ports, read_ports
from vnacal_drivers.sharing.names import shared_name
from vnacal_drivers.sharing.turns import Turns
from vnacal_drivers.transports.base import REPLY_TIMEOUT_S, Transport


def connect(
    resource: str,
    *,
    visa_library: str = "@py",
    max_power_dbm: float | None = None,
    model: str | None = None,
    timeout_s: float = REPLY_TIMEOUT_S,
    ports: Sequence[int] | str = USUAL_PORTS,
    listener: Listener | None = None,
) -> Analyzer:
    """Opens an analyzer or an emulator, and changes nothing on it.

    Args:
        resource: A VISA resource such as "GPIB0::16::INSTR", a Prologix adapter's address, or
            "replay:FILE" for a recording. "sim" and "sim:pna" are emulators, and take options, as
            in "sim?noise=0&seed=3".
        visa_library: "@py" for pyvisa-py, "@ivi" for the installed VISA, or a library's path.
        max_power_dbm: The highest source power to allow, in dBm. By default there is no limit.
        model: "hp8510c", "hp8720", "hp8753", "pna" or "zna". By default the analyzer is asked.
        timeout_s: The wait for a reply, in seconds. The wait for a sweep follows from its length.
        ports: The two test ports of a PNA or ZNA that serve as port 1 and port 2.
        listener: Is told of a wait for another program, and before the power rises. By default the
            first is logged and the second is a `UserWarning`.

    Returns:
        The `Analyzer`. Use it in a `with` block, which closes it.

    Raises:
        SettingError: The address or a setting is not valid.
        InstrumentError: The analyzer cannot be reached, does not answer, or has no driver.
    """
    if not 0 < timeout_s < math.inf:
        raise SettingError(f"the timeout must be above 0 s, not {timeout_s}")
    if max_power_dbm is not None and math.isnan(max_power_dbm):
        raise SettingError("the power limit must be a number")
    pair = read_ports(ports)
    way = route(resource, visa_library)
    models = models_to_try(way, model)
    turns = Turns(shared_name(resource, visa_library), listener)
    return open_in_turn(turns, lambda: way.open(timeout_s), models, max_power_dbm, pair)


def open_in_turn(
    turns: Turns,
    open_link: Callable[[], Transport],
    models: Sequence[str],
    max_power_dbm: float | None,
    ports: Ports,
) -> Analyzer:
    """Waits for the turn before opening, since an adapter may take one connection at a time."""
    try:
        with turns.take():
            link = turns.opened(open_link)
            return identify(link, models, max_power_dbm=max_power_dbm, ports=ports, turns=turns)
    except BaseException:
        turns.end()
        raise


def models_to_try(way: Route, model: str | None) -> Sequence[str]:
    if way.kind == "replay" and (unknown := set(way.likely_models) - set(MODELS)):
        raise SettingError(
            f"the recording needs a driver for {min(unknown)!r}, and there is none in this "
            "version; it may have been made by a later vnacal"
        )
    if model is None:
        return way.likely_models
    if model.lower() not in MODELS:
        raise SettingError(f"the models are {', '.join(MODELS)}, not {model!r}")
    if way.kind == "socket" and MODELS[model.lower()].gpib_only:
        raise SettingError(
            f"the {MODELS[model.lower()].title} needs serial poll and device clear, which a raw "
            "socket lacks; use a GPIB, VXI-11 or Prologix address"
        )
    if way.kind == "simulator" and model.lower() not in way.likely_models:
        raise SettingError(
            f"this simulator is not the model {model}; for that, use the resource "
            f"sim:{model.lower()}"
        )
    return (model.lower(),)


def identify(
    link: Transport,
    models: Sequence[str],
    *,
    max_power_dbm: float | None = None,
    ports: Ports = USUAL_PORTS,
    turns: Turns | None = None,
) -> Analyzer:
    """The driver for what answers on `link`. Closes the link if there is none."""
    turns = turns or Turns(shared_name(link.name))
    try:
        link.begin_run(models)
        with turns.take():
            turns.link = link
            attempt, driver, identity = _ask_identity(link, models, turns)
            analyzer = driver(link, identity, max_power_dbm=max_power_dbm, ports=ports)
            turns.note.identity, turns.note.unfinished = identity, False
            analyzer.share(turns)
            if attempt:
                analyzer.recover()
            if ports != USUAL_PORTS:
                analyzer.check_ports()
            return analyzer
    except BaseException:
        turns.end(link.end_run)
        raise


def _ask_identity(
    link: Transport, models: Sequence[str], turns: Turns
) -> tuple[int, type[Analyzer], str]:
    """Each question is asked once, for all the models that answer it."""
    drivers = [MODELS[model].load_driver() for model in models]
    for attempt, query in enumerate(dict.fromkeys(each.identity_query for each in drivers)):
        asked = [each for each in drivers if each.identity_query == query]
        # An earlier program, or a query in the wrong language, may have halted the parser.
        link.clear()
        known = any(each.recognises(turns.note.identity) for each in asked)
        sweep_s = turns.sweep_left_s() if known else 0.0
        try:
            identity = link.query(query, timeout_s=link.timeout_s + sweep_s)
        except NoReplyError:
            continue
        for driver in drivers:  # an 8753 answers a PNA's question too
            if driver.recognises(identity):
                return attempt, driver, identity
        for name, model in MODELS.items():
            if model.load_driver().recognises(identity):
                raise InstrumentError(
                    f"the instrument at {link.name} calls itself {identity[:80]!r}, which is not "
                    f"the model that was named; name the model {name}, or leave the model out"
                )
        raise InstrumentError(
            f"the instrument at {link.name} calls itself {identity[:80]!r}. Check the address, as "
            "there is a driver only for the "
            + ", the ".join(each.title for each in MODELS.values())
        )
    with suppress(InstrumentError):
        link.clear()
    raise NoReplyError(
        f"no analyzer answers at {link.name}. It may be off, at another address, or in the middle "
        "of a long sweep. Check those, and try again"
    )
