"""A board whose captures a person saves from the vendor's program. It meets `BoardDriver`."""

import time
from fnmatch import fnmatch
from pathlib import Path

from ...base.arrays import Integers
from ...config.bench import BoardSettings
from ...config.boards import ManualOptions
from ...errors import InputError, InstrumentError
from ..person import PATIENCE_S, Person
from .saved import POLL_S, SavedRecords, Stamp, stamp


class ManualBoard:
    """It returns each file whole, however few samples were asked for."""

    aligned = False
    by_hand = True

    def __init__(
        self, board: BoardSettings, options: ManualOptions, folder: Path, person: Person
    ) -> None:
        self._records = records = SavedRecords(board, options)
        self.fs, self.channels, self.bits = records.fs, records.channels, records.bits
        self.identity = f"tiadc-lab,Board read by hand,{options.serial or ''},1"
        self.depth, self._pattern = options.depth, options.pattern
        self._folder, self._person = (folder / options.folder).absolute(), person
        self._timeout_s = board.timeout_or(PATIENCE_S)
        self._seen: set[int] = set()
        self._folder.mkdir(parents=True, exist_ok=True)

    def capture(self, samples: int) -> Integers:
        deadline = time.monotonic() + self._timeout_s
        complaint = ""
        while True:
            old = self._stamps()
            self._person.tell(
                f"{complaint}Take a new capture of {self.depth} samples, and save it in "
                f"{self._folder}, with a name like {self._pattern}"
            )
            while not (new := [p for p, now in self._stamps().items() if now != old.get(p)]):
                if time.monotonic() > deadline:
                    raise InstrumentError(
                        f"{complaint}no new file {self._folder / self._pattern} was saved in "
                        f"{self._timeout_s:g} s; raise the board's timeout for more time",
                        code="no_reply",
                    )
                time.sleep(POLL_S)
            try:
                codes = self._unseen(self._records.read_when_whole(max(new), samples, deadline))
            except InputError as error:
                complaint = f"That file will not do: {error}. "
            else:
                self._person.tell(f"Read {max(new).name}.")
                return codes

    def _unseen(self, codes: Integers) -> Integers:
        """An old record would show too low a level. Only a quiet input may repeat itself."""
        digest = hash(codes.tobytes())
        if digest in self._seen and (codes[self.channels :] != codes[: -self.channels]).any():
            raise InputError("it holds an earlier capture again")
        self._seen.add(digest)
        return codes

    def _stamps(self) -> dict[Path, Stamp | None]:
        """In any case, as Windows programs write .CSV too."""
        paths = self._folder.iterdir()
        return {
            path: stamp(path) for path in paths if fnmatch(path.name.lower(), self._pattern.lower())
        }
