"""Watches the services' folder, and gives the running stack each version that loads."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from elqrelay.layer_files import deployed_files
from elqrelay_tools.local.stack import LocalStack
from elqrelay_tools.local.trial_load import Mistake, TrialLoad
from elqrelay_tools.simulators.eloqua.appcloud.registration import Registration
from elqrelay_tools.simulators.eloqua.refusals import SimulatorError

Stamps = dict[Path, tuple[int, int]]


@dataclass(frozen=True)
class Reload:
    """The files that changed, and the services that came and went."""

    files: list[str]
    added: list[str]
    removed: list[str]


def stamps(package: Path) -> Stamps:
    """Each file's time and size. There are none at the moment when an editor is replacing one."""
    try:
        found = {path: path.stat() for path in deployed_files(package) if path.is_file()}
    except OSError:
        return {}
    return {path: (each.st_mtime_ns, each.st_size) for path, each in found.items()}


class Reloader:
    """`deployed` is from before the stack started, so that an edit meanwhile is not missed."""

    def __init__(self, local: LocalStack, package: Path, deployed: Stamps) -> None:
        self._local = local
        self._package = package
        self._seen = self._tried = deployed
        self._trial = TrialLoad(local.base_url)

    def poll(self) -> Reload | None:
        """It waits for two looks that agree, since a save can take several writes."""
        before, self._seen = self._seen, stamps(self._package)
        if not self._seen or self._seen != before or self._seen == self._tried:
            return None
        changed = {path.name for path, _ in self._seen.items() ^ self._tried.items()}
        self._tried = self._seen
        eloqua = self._local.eloqua.app
        old = eloqua.registration.services.keys()
        version, registration = self._try(self._seen)
        self._local.workspace.publish(version)
        eloqua.registered = registration
        new = registration.services.keys()
        return Reload(sorted(changed), sorted(new - old), sorted(old - new))

    def close(self) -> None:
        self._trial.close()

    def _try(self, paths: Iterable[Path]) -> tuple[Path, Registration]:
        try:
            files = {path.relative_to(self._package): path.read_bytes() for path in paths}
            version = self._local.workspace.stage(files)
            return version, Registration(self._trial.forms(version))
        except (OSError, SimulatorError) as error:
            raise Mistake(str(error)) from None
        finally:
            self._trial.close()
            self._trial = TrialLoad(self._local.base_url)
