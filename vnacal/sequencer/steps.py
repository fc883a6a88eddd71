"""Puts a method's connections into words, and says which ratios each one needs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from vnacal.calibration.found_terms import HOW_TO_FIND
from vnacal.engine.methods.table import find_method
from vnacal.engine.problem import Connection
from vnacal.errors import InputError
from vnacal.kits.kit import Kit
from vnacal.sequencer.operator import Step
from vnacal.sequencer.switch_terms import device_connections, device_prompts
from vnacal_drivers import Analyzer, Ratio
from vnacal_drivers.waves import ALL, S_PARAMETERS


def build_steps(kit: Kit, plan: Mapping[str, Connection], devices: int = 0) -> list[Step]:
    """`devices` is the number of reciprocal devices that give the switch terms."""
    connections = [*device_connections(kit, devices).values(), *plan.values()]
    witness, prompts = witness_load(plan), device_prompts(kit, devices)
    return [
        Step(
            number=number,
            total=len(connections),
            name=connection.name,
            port1=connection.port1,
            port2=connection.port2,
            through=connection.through,
            title=f"Step {number} of {len(connections)}: {_placement(connection)}"
            + (f", position {connection.position}" if connection.position else ""),
            prompt=prompts.get(connection.name)
            or _prompt(kit, connection, connection.name == witness),
            position=connection.position,
        )
        for number, connection in enumerate(connections, 1)
    ]


def half_step(kit: Kit, step: Step, half: Connection) -> Step:
    """`step`, for the one port of `half`."""
    return replace(
        step,
        port1=half.port1,
        port2=half.port2,
        title=f"Step {step.number} of {step.total}: {_placement(half)}",
        prompt=_prompt(kit, half, witness=False),
    )


def witness_load(plan: Mapping[str, Connection]) -> str | None:
    """A load on one port among pairs, as in LRRM. One port needs it; the other is a free check."""
    has_pairs = plan.keys() >= {"thru", "open", "short", "load"} and len(plan["open"].ports) == 2
    return plan["load"].name if has_pairs and len(plan["load"].ports) == 1 else None


def ratios_needed(connection: Connection) -> list[Ratio]:
    reflections = [(Ratio.S11, Ratio.S22)[port - 1] for port in connection.ports]
    if connection.forward:
        return [*reflections, Ratio.S21]
    return [*reflections, Ratio.S21, Ratio.S12] if connection.transmission else reflections


def ratios_available(
    vna: Analyzer, method: str, connections: Iterable[Connection], *, has_terms: bool = False
) -> list[Ratio]:
    """All that the test set can measure. Refuses a method that needs more."""
    able = vna.capabilities()
    if not able.drives_port2:
        if any(2 in connection.ports for connection in connections):
            raise InputError(
                f"{method} needs port 2 to be driven, which this analyzer cannot do. "
                f"{able.description}",
                code="port-2-not-driven",
            )
        return [Ratio.S11, Ratio.S21]
    if not (able.has_switch_terms or has_terms) and find_method(method).uses_switch_terms:
        raise InputError(
            f"{method} needs switch terms, which this analyzer cannot measure. {able.description} "
            f"{HOW_TO_FIND}",
            code="no-fourth-sampler",
        )
    return list(ALL if able.has_switch_terms else S_PARAMETERS)


def _placement(connection: Connection) -> str:
    port1, port2 = connection.port1, connection.port2
    if connection.through:
        return f"{port1} between the ports"
    if port1 == port2:
        return f"{port1} on both ports"
    places = [f"{name} on port {port}" for port, name in ((1, port1), (2, port2)) if name]
    return " and ".join(places)


def _prompt(kit: Kit, connection: Connection, witness: bool) -> str:
    if connection.position > 1:
        return (
            f"Leave the {_placement(connection)}, and slide it on to position "
            f"{connection.position} of {kit.sliding[connection.on(1)]}. Make the steps uneven, "
            "and let them span its whole travel."
        )
    if connection.forward and not connection.through:
        alone = _prompt(kit, replace(connection, forward=False), witness)
        return f"{alone} Terminate port 2 as well, since the leakage into it is measured now."
    if connection.position:
        fixed = replace(connection, name=connection.on(1), position=0)
        return f"{_prompt(kit, fixed, witness)} Slide it to the start of its travel."
    if connection.name not in kit.kinds:
        names = connection.on(1), connection.on(2)
        # A prompt for a standard that fits either port may speak of both.
        prompts = [kit.prompt(name) if name in kit.ports else None for name in names]
        if not any(prompts):
            return f"Connect the {_placement(connection)}."
        return " ".join(
            f"Port {index + 1}: {prompt or f'Connect the {names[index]}.'}"
            for index, prompt in enumerate(prompts)
        )
    own = kit.prompt(connection.name)
    if witness:
        port = connection.ports[0]
        own = own or f"Connect the {_placement(connection)}."
        return f"{own} Only port {port} needs it; a load on port {3 - port} too serves as a check."
    if not own:
        return f"Connect the {_placement(connection)}."
    if len(connection.ports) == 1 and not connection.through:
        return f"{own} Only port {connection.ports[0]} is measured."
    return own
