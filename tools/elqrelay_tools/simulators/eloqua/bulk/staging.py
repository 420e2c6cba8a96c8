"""One site's staging area: the definitions that exist, and every sync that has been asked for."""

import itertools
from typing import Any

from elqrelay_tools.simulators.eloqua.bulk.definitions import Definition
from elqrelay_tools.simulators.eloqua.bulk.syncs import Sync
from elqrelay_tools.simulators.eloqua.state.eloqua import EloquaState


class Staging:
    def __init__(self, eloqua: EloquaState) -> None:
        self.definitions: dict[str, Definition] = {}  # by URI, in lower case
        self.definition_ids = itertools.count(1)
        self.syncs: list[Sync] = []
        self._eloqua = eloqua

    def start_sync(self, definition: Definition, callback_url: str | None = None) -> dict[str, Any]:
        """With the site's lock held. Returns the answer to the call that asked."""
        id = len(self.syncs) + 1
        sync = Sync(self._eloqua, definition, id, callback_url)
        definition.syncing = True
        self.syncs.append(sync)
        definition.sync_ids.append(id)
        definition.site.counts[definition.kind] += 1
        return sync.start()

    def syncs_of(self, definition: Definition) -> list[Sync]:
        return [self.syncs[id - 1] for id in definition.sync_ids]
