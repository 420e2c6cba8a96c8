"""A set of Eloqua's ids, at about a bit each."""

from typing import Self

from elqrelay.store.formats import pack, unpack

BLOCK = 4096


class ContactIds:
    def __init__(self) -> None:
        self._blocks: dict[int, int] = {}

    def __contains__(self, id: int) -> bool:
        return bool(self._blocks.get(id // BLOCK, 0) >> id % BLOCK & 1)

    def add(self, id: int) -> None:
        self._blocks[id // BLOCK] = self._blocks.get(id // BLOCK, 0) | 1 << id % BLOCK

    def packed(self) -> bytes:
        return pack([[number, f"{bits:x}"] for number, bits in self._blocks.items()])

    @classmethod
    def unpacked(cls, data: bytes) -> Self:
        ids = cls()
        ids._blocks = {number: int(bits, 16) for number, bits, *_ in unpack(data)}
        return ids
