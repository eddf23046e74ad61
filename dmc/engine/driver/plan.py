"""Bundles the missing blocks into tasks of a useful length, the slowest cells first."""

from collections.abc import Iterator

from dmc.engine.clusters.cluster import Cluster
from dmc.engine.store.blocks import Position
from dmc.engine.store.store import Store
from dmc.engine.store.survey import Survey
from dmc.engine.tasks.task import Work
from dmc.engine.tasks.work import Fill, Result

_SHORTEST_SHARE = 0.05
_WRITE_SECONDS = 0.001
_MOST_BLOCKS = 256


class Plan:
    def __init__(
        self,
        store: Store,
        survey: Survey,
        targets: dict[Position, int],
        costs: dict[Position, float],
    ) -> None:
        self._store = store
        self._survey = survey
        self._targets = targets
        self._costs = costs
        # For a cell that has not been timed, the latest time seen stands in.
        self._usual = max(costs.values(), default=None)
        pending = {at: survey.cells[at].pending(stop) for at, stop in targets.items()}
        self.pending = sum(pending.values())
        self._left = self.pending
        self._weights = {at: self._cost(at) or 1.0 for at in reversed(targets) if pending[at]}
        self.effort = sum(pending[at] * weight for at, weight in self._weights.items())

    def bundles(self, cluster: Cluster) -> Iterator[list[Work]]:
        bundle: list[Work] = []
        seconds = 0.0
        for position in sorted(self._weights, key=self._weights.__getitem__, reverse=True):
            stop, cell = self._targets[position], self._store.manifest.cell(position)
            for number, pending in self._survey.cells[position].gaps(stop):
                bundle.append(Fill(position, cell, self._store.block(position, number), stop))
                cost, longest = self._cost(position), cluster.task_seconds
                seconds += longest if cost is None else pending * cost + _WRITE_SECONDS
                self._left -= pending
                # Tasks shorten towards the end, so that the workers finish together.
                share = self._left * (cost or 0) / (4 * cluster.threads)
                enough = min(max(share, _SHORTEST_SHARE * longest), longest)
                if seconds >= enough or len(bundle) == _MOST_BLOCKS:
                    yield bundle
                    bundle, seconds = [], 0.0
        if bundle:
            yield bundle

    def learn(self, position: Position, result: Result) -> float:
        """Take in a result's timing, and return its share of the plan's effort."""
        if result.computed:
            self._costs[position] = self._usual = result.seconds_each
        return result.computed * self._weights[position]

    def _cost(self, position: Position) -> float | None:
        return self._costs.get(position, self._usual)
