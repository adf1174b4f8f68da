"""A board driven by its profile. It meets `BoardDriver`, as a plug-in does."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...base.arrays import Samples, reordered
from ...config.profile import BoardProfile, Fir, Register, Transfer, Trim
from ...errors import InputError
from ..dialect import Dialect, to_number
from ..link import Link
from ..protocols import Reader

_EMPTY_BLOCKS = 5  # in a row, before an instrument is taken to have no more


class ProfiledBoard:
    """`given` has the bench file's fs, channels, bits and input, which win over the profile's."""

    def __init__(self, link: Link, profile: BoardProfile, given: dict[str, float]) -> None:
        self._dialect = dialect = Dialect(link, profile, input=int(given.get("input", 1)))
        self.identity, self.aligned = link.identity, profile.aligned
        missing = [
            name
            for name in ("fs", "channels", "bits")
            if not (given.get(name) or getattr(profile, name))
        ]
        if missing:
            raise InputError(
                f"{self.identity} does not tell its {missing[0]}; give that under [board]"
            )
        for command in profile.opening:
            link.write(dialect.fill(command))
        dialect.drain()
        dialect.set_up()
        self.fs, channels, bits = (
            given.get(name) or dialect.number(getattr(profile, name))
            for name in ("fs", "channels", "bits")
        )
        self.channels, self.bits = round(channels), round(bits)
        self._profile, self.depth = profile, round(dialect.number(profile.depth))
        offered = (
            link.query(profile.sources, _source_names)
            if profile.sources
            else {"RAW", "CORR", "RAMP"}
        )
        self._raw, self.ramp, corrected = (
            partial(self._transfer, how, codes=name != "CORR") if how and name in offered else None
            for name, how in (
                ("RAW", profile.raw),
                ("RAMP", profile.ramp),
                ("CORR", profile.corrected),
            )
        )
        self.has_raw = self._raw is not None
        self.fir = _Fir(dialect, profile.fir, self.channels, corrected) if profile.fir else None
        cores = profile.cores or range(self.channels)
        orders = [
            how.order for how in (profile.raw, profile.ramp, profile.corrected) if how and how.order
        ]
        if len(cores) != self.channels or any(
            sorted(o) != list(range(self.channels)) for o in orders
        ):
            raise InputError(
                f"the profile's cores and order must each name {self.channels} channels"
            )
        self.trims = {
            kind: _Trim(dialect, trim, kind, cores) for kind, trim in profile.trim.items()
        }

    def capture(self, samples: int) -> Samples:
        assert self._raw
        return self._raw(samples)

    def _transfer(self, how: Transfer, samples: int, *, codes: bool) -> Samples:
        dialect, wanted = self._dialect, -(-samples // self.channels) * self.channels
        wanted = min(wanted, self.depth) if how.order else samples
        with dialect.link.lock:
            for command in how.arm:
                dialect.send(command, start=how.first, stop=how.first + wanted - 1, count=wanted)
            if how.until:
                dialect.wait_until(how.until)
            total = round(dialect.number(self._profile.depth)) if how.whole else wanted
            if not wanted <= total <= 2**31:
                raise dialect.link.fault(
                    how.read, f"its record has {total} samples, and {wanted} are needed"
                )
            words = self._pages(how, total)[:wanted]
        if how.missing is not None and (holes := int((words == how.missing).sum())):
            raise dialect.link.fault(
                how.read, f"{holes} samples are marked as missing; use real-time sampling"
            )
        if how.order:
            words = reordered(words, how.order)
        return self._signed(words, how)[:samples] if codes else words[:samples]

    def _pages(self, how: Transfer, total: int) -> Samples:
        """Read page by page. One that is short is no fault: the next starts where it ended."""
        dialect, dtype = (
            self._dialect,
            np.dtype(how.word).newbyteorder("<" if how.byte_order == "little" else ">"),
        )
        size = max(round(dialect.number(how.chunk)), 1) if how.chunk else total
        pages, have, empty = [], 0, 0
        while have < total:
            count = min(size, total - have)
            place = {
                "start": how.first + have,
                "stop": how.first + have + count - 1,
                "count": count,
            }
            for command in how.select:
                dialect.send(command, **place)
            command = dialect.fill(how.read, **place)
            if how.block == "text":
                page = np.array(dialect.link.query(command, _integers)).astype(dtype)
            else:
                data = dialect.link.block(
                    command,
                    count * dtype.itemsize,
                    short=bool(how.chunk),
                    style=how.block,
                    trailer=how.trailer,
                )
                page = np.frombuffer(data, dtype, len(data) // dtype.itemsize)
            empty = 0 if len(page) else empty + 1
            if empty == _EMPTY_BLOCKS or len(page) > count or (len(page) < count and not how.chunk):
                raise dialect.link.fault(command, f"it sent {len(page)} samples, not {count}")
            pages.append(page)
            have += len(page)
        return pages[0] if len(pages) == 1 else np.concatenate(pages)

    def _signed(self, words: Samples, how: Transfer) -> Samples:
        """Right-justified two's complement. Unsigned words are offset binary."""
        spare = 8 * np.dtype(how.word).itemsize - self.bits
        if how.justify != "right":
            words = (words << spare if how.justify == "unextended" else words) >> spare
        return words.astype(np.int32) - 2 ** (self.bits - 1) if how.word.startswith("u") else words


class _Fir:
    def __init__(self, dialect: Dialect, how: Fir, channels: int, capture: Reader | None) -> None:
        self._dialect, self._how, self._channels, self.capture = dialect, how, channels, capture
        self.taps, self.width, self.fraction_bits, self.data_fraction_bits = (
            round(dialect.number(each))
            for each in (how.taps, how.width, how.fraction_bits, how.data_fraction_bits)
        )

    def read(self) -> tuple[list[int], list[int], list[list[int]]]:
        how, channels = self._how, self._channels
        filters = [self._get(how.filter, self.taps, m) for m in range(channels)]
        return self._get(how.offset, channels), self._get(how.gain, channels), filters

    def write(self, offset: list[int], gain: list[int], filters: list[list[int]]) -> None:
        how = self._how
        rows = [
            (how.offset, 0, offset),
            (how.gain, 0, gain),
            *((how.filter, *row) for row in enumerate(filters)),
        ]
        with self._dialect.link.lock:
            for register, channel, values in rows:
                self._dialect.send(
                    register.send, channel=channel, values=",".join(map(str, values))
                )
            for command in how.commit:
                self._dialect.send(command)

    def _get(self, register: Register, count: int, channel: int = 0) -> list[int]:
        query = self._dialect.fill(register.query, channel=channel)
        values = self._dialect.link.query(query, _integers)
        if len(values) != count:
            raise self._dialect.link.fault(query, f"expected {count} values, but got {len(values)}")
        return values


class _Trim:
    def __init__(self, dialect: Dialect, how: Trim, kind: str, cores: Sequence[int]) -> None:
        self._dialect, self._how, self._cores = dialect, how, cores
        self.low, self.high = how.range
        self.step, self.polarity = how.step_of(kind), how.polarity

    def read(self) -> list[int]:
        *commands, query = self._how.read
        codes = []
        with self._dialect.link.lock:
            for core in self._cores:
                for command in commands:
                    self._dialect.send(command, core=core)
                codes.append(
                    round(self._dialect.link.query(self._dialect.fill(query, core=core), to_number))
                )
        return codes

    def write(self, codes: Sequence[int]) -> None:
        with self._dialect.link.lock:
            for core, code in zip(self._cores, codes, strict=True):
                for command in self._how.write:
                    self._dialect.send(command, core=core, code=code)


def _integers(reply: str) -> list[int]:
    return [int(word) for word in reply.strip("{}, ").split(",")]


def _source_names(reply: str) -> set[str]:
    names = {word.strip()[:4] for word in reply.upper().split(",")}
    if not names & {"RAW", "CORR"}:
        raise ValueError(reply)
    return names
