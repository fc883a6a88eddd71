"""The page's one connection to an analyzer. Only the worker thread uses it."""

from contextlib import suppress

from vnacal import measuring
from vnacal.config import Config
from vnacal.views.bench.board import Board
from vnacal_drivers import Analyzer, InstrumentError


class Link:
    def __init__(self, board: Board, config: Config) -> None:
        self._board, self._config = board, config
        self._vna: Analyzer | None = None
        self.resource = ""

    def choose(self, resource: str) -> None:
        if resource != self.resource:
            self.close()
            self.resource = resource
            self._board.update(analyzer=None)

    def analyzer(self) -> Analyzer:
        """Connects if need be."""
        if self._vna is None:
            self._vna = vna = measuring.connect(
                self.resource,
                visa_library=self._config.visa_library,
                max_power_dbm=self._config.max_power_dbm,
            )
            name = f"{vna.identity} at {vna.resource}"
            self._board.update(analyzer={"name": name, "simulated": vna.simulated})
        return self._vna

    def close(self) -> None:
        vna, self._vna = self._vna, None
        if vna is not None:
            with suppress(InstrumentError):
                vna.close()
