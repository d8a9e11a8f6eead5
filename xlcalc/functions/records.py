"""The kind of a table whose columns are headed by a family's labels."""

from bisect import insort
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import chain, repeat
from operator import getitem
from typing import Any

from xlcalc.cells import Cell, CellError, Cells, ErrorInInputError, as_grid, describe, is_blank, label_key
from xlcalc.cells.kinds import Kind, Number
from xlcalc.cells.records import Problems, Record
from xlcalc.cells.typed_numbers import plain_number
from xlcalc.errors import InputError, did_you_mean
from xlcalc.functions.vocabulary import Vocabulary

_LEFT_OUT = object()


class _Remembered(dict[Cell, Any]):
    """Most columns hold few different cells, and each of those is read once."""

    def __init__(self, read: Callable[[Cell], Any], keeps_numbers: Callable[[], bool]) -> None:
        self._read, self._keeps_numbers = read, keeps_numbers

    def __missing__(self, cell: Cell) -> Any:
        value = self._read(cell)
        if type(cell) is str or cell is None or self._keeps_numbers():
            self[cell] = value
        return value


@dataclass(frozen=True)
class Records:
    """The kind of such a table. Its columns are the vocabulary's labels in `groups`, and any `extra` ones."""

    vocabulary: Vocabulary
    groups: tuple[str, ...]
    extra: Mapping[str, Kind] = field(default_factory=dict)
    never_blank: tuple[str, ...] = ()
    """Other blank cells leave their values to the assumptions."""

    def __str__(self) -> str:
        extra = f", and any of {', '.join(self.extra)}" if self.extra else ""
        return f"a table with a row for each, headed by {' or '.join(self.groups)} labels{extra}"

    def read(self, name: str, cells: Cells) -> list[Record]:
        if isinstance(cells, CellError):
            raise ErrorInInputError(name, cells)
        rows = [(number, row) for number, row in enumerate(as_grid(cells), 1) if not all(map(is_blank, row))]
        if len(rows) < 2:
            raise InputError(f"{name} needs a row of labels and at least one row under it")
        problems = Problems()
        records = list(self.records(name, rows[0][1], rows[1:], problems))
        problems.raise_any()
        return records

    def knows(self, heading: str) -> bool:
        return self.vocabulary.knows(heading) or label_key(heading) in map(label_key, self.extra)

    def records(
        self,
        name: str,
        headings: Sequence[Cell],
        rows: Iterable[tuple[int, Sequence[Cell]]],
        problems: Problems,
        titles: Sequence[Cell] = (),
        as_number: Callable[[int, Cell], Cell] = lambda at, cell: cell,
    ) -> Iterator[Record]:
        """The good rows. `titles` are the user's own headings, for messages. A column headed "" is passed over."""
        columns, rows = self._columns(name, headings), list(rows)
        width, gaps = max([len(headings), *(len(cells) for _, cells in rows)]), list[int]()

        def value(at: int, cell: Cell) -> Any:
            label, kind = columns.get(at, ("", None))
            if (is_blank(cell) and label not in self.never_blank) or (titles and headings[at : at + 1] == [""]):
                return _LEFT_OUT
            if kind is None:
                return InputError(f"{describe(cell)} stands under no label")
            try:
                return kind.read(label, as_number(at, cell))
            except InputError as error:
                return error

        def read(at: int, kind: Kind | None, cell: Cell) -> Any:
            if type(kind) is Number and (number := plain_number(cell)) is not None and kind.domain.surely_holds(number):
                return number
            if ((found := value(at, cell)) is _LEFT_OUT or isinstance(found, InputError)) and at not in gaps:
                insort(gaps, at)
            return found

        @cache
        def has_only_floats() -> bool:
            """Whether equal numbers are read alike. TRUE equals 1, but is read otherwise."""
            return {str, type(None), float}.issuperset(map(type, chain.from_iterable(cells for _, cells in rows)))

        readers = [
            _Remembered(partial(read, at, columns.get(at, ("", None))[1]), has_only_floats) for at in range(width)
        ]
        labels = [columns[at][0] if at in columns else f"column {at}" for at in range(width)]
        for number, cells in rows:
            row = map(getitem, readers, cells if len(cells) == width else chain(cells, repeat(None)))
            values, good = dict(zip(labels, row, strict=True)), True
            for at in gaps:
                if (found := values[labels[at]]) is _LEFT_OUT:
                    del values[labels[at]]
                elif isinstance(found, InputError):
                    title = f" ({titles[at]})" if at < len(titles) and titles[at] else ""
                    problems.add(f"{name} row {number}, column {at + 1}{title}", found)
                    good = False
            if good:
                yield Record(number, values)

    def _columns(self, name: str, headings: Sequence[Cell]) -> dict[int, tuple[str, Kind | None]]:
        extra = {label_key(label): label for label in self.extra}
        columns: dict[int, tuple[str, Kind | None]] = {}
        for at, heading in enumerate(headings):
            if is_blank(heading):
                continue
            if not isinstance(heading, str):
                raise InputError(f"{name} column {at + 1} must be headed by a label, got {describe(heading)}")
            if not self.knows(heading):
                mend = did_you_mean(heading, [*self.extra, *self.vocabulary.labels])
                raise InputError(f"{name} column {at + 1} has the unknown label {describe(heading)}{mend}")
            if label := extra.get(label_key(heading)):
                columns[at] = (label, self.extra[label])
            elif (found := self.vocabulary.find(heading)).group in self.groups:
                columns[at] = (found.name, found.kind)
            else:
                raise InputError(f'"{found.name}" is the same for all {name}, so it belongs in the assumptions')
            if [label for label, _ in columns.values()].count(columns[at][0]) > 1:
                raise InputError(f'{name} has two columns headed "{columns[at][0]}"')
        return columns
