"""An 8510's source power and attenuators, and the safe way from one setting to another."""

from typing import NamedTuple

from vnacal_drivers.sweep import SAME_DB, Sweep

_STEP_DB, _MOST_DB = 10.0, 90.0
_LAST_STEP_DB = 50.0  # on a test set whose attenuators end at 60 dB


class Level(NamedTuple):
    """Indexed by a port's number, it gives that port's attenuation."""

    power_dbm: float
    port1_db: float
    port2_db: float

    @classmethod
    def of(cls, sweep: Sweep) -> "Level":
        """From a sweep whose settings have been filled in."""
        assert sweep.power_dbm is not None
        port1, port2 = sweep.attenuation_db
        return cls(sweep.power_dbm, port1 or 0.0, port2 or 0.0)

    def commands_for(self, other: "Level") -> str:
        """Empty if there is nothing to change."""
        commands = ("POWE {:.3f};", "ATTP1 {:g};", "ATTP2 {:g};")
        return "".join(
            command.format(new)
            for command, old, new in zip(commands, self, other, strict=True)
            if abs(new - old) > SAME_DB
        )

    def steps_to(self, other: "Level") -> list["Level"]:
        """Attenuation in, the power, attenuation out: no port gets more than at either end."""
        most = (max(self.port1_db, other.port1_db), max(self.port2_db, other.port2_db))
        return [Level(self.power_dbm, *most), Level(other.power_dbm, *most), other]

    def relies_on_attenuator(self, port: int, found: "Level") -> bool:
        rises = self.power_dbm > found.power_dbm + SAME_DB
        return self[port] > found[port] or (rises and self[port] > 0)

    def trial_of_attenuator(self, port: int, found: "Level") -> list["Level"]:
        """Two levels a step apart, at a power that is safe if there is no attenuator."""
        low = min(self[port], max(found[port], _LAST_STEP_DB))
        if low + _STEP_DB > _MOST_DB:
            return []
        safe = self._replace(power_dbm=min(self.power_dbm, found.power_dbm))
        return [
            safe._replace(port1_db=db) if port == 1 else safe._replace(port2_db=db)
            for db in (low, low + _STEP_DB)
        ]
