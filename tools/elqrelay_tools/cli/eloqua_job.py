"""Carries out an import whose columns are settled, and accounts for every row."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from elqrelay.eloqua import Eloqua, Entity, ImportReport, Reject
from elqrelay.eloqua.definitions import ImportOptions
from elqrelay.eloqua.syncs import INVALID_VALUE
from elqrelay_tools.cli.eloqua_columns import Column
from elqrelay_tools.cli.eloqua_rejects import Rejects
from elqrelay_tools.cli.eloqua_rows import Group, Groups, Records
from elqrelay_tools.cli.terminal import err, print_json, print_table, progress_bar
from elqrelay_tools.tables import Table


class _Upload:
    """How far the rows of one group have got."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.report = ImportReport()
        self.finished = False
        self.waiting = array("L")
        """The position in the table of each row that is on its way, after those processed."""
        self.processed = 0
        self.reached = 0
        """The position before which all of its rows have been dealt with."""

    def advance(self, report: ImportReport) -> None:
        self.report = report
        if done := report.rows - self.processed:
            self.reached = self.waiting[done - 1] + 1
            del self.waiting[:done]
            self.processed = report.rows

    def position_of(self, reject: Reject) -> int | None:
        place = reject.index - 1 - self.processed
        return self.waiting[place] if 0 <= place < len(self.waiting) else None


class Job:
    def __init__(
        self, entity: Entity, table: Table, columns: Sequence[Column], identifier: Column | None
    ) -> None:
        self.entity = entity
        self.table = table
        self.columns = columns
        self.identifier = identifier
        self.rejects = Rejects(table)
        self.fields = {column.key: column.field.statement for column in columns}
        self.identifier_key = identifier.key if identifier else None
        self._headings = {column.key: column.heading for column in columns}
        self._stopping = False
        self._unfit = 0
        """How many rows were rejected here, and so never uploaded."""
        self._left_out: set[str] = set()
        """The columns of which Eloqua has dropped a value."""

    def rehearse(self, as_json: bool) -> None:
        rows = ((position, cells) for position, (_, cells) in enumerate(self.table.rows()))
        sound = (record for _, record in self._records(rows))
        first = [{c.field.name: row[c.key] for c in self.columns} for row in islice(sound, 5)]
        count = len(first) + sum(1 for _ in sound)
        problems = ({"line": line, "reason": reason} for line, reason, *_ in self.rejects.rows())
        if as_json:
            columns = {column.heading: column.field.name for column in self.columns}
            print_json({"rows": count, "columns": columns, "first": first, "rejects": [*problems]})
            return
        example = first[0] if first else {}
        print_table(
            ("Column", "Field", "First value"),
            ((c.heading, c.field.name, example.get(c.field.name)) for c in self.columns),
        )
        for problem in islice(problems, 20):
            err.print("Line {line}: {reason}".format(**problem), style="yellow")
        print(f"Would upload {count:,} of {self.table.count:,} rows.")

    def run(
        self, client: Eloqua, options: ImportOptions, groups: Groups, path: Path, as_json: bool
    ) -> None:
        uploads = [_Upload(group) for group in groups.all]

        def show_progress() -> None:
            bar.update(task, completed=self._unfit + sum(each.processed for each in uploads))

        try:
            with progress_bar() as bar:
                task = bar.add_task(f"Importing {self.entity.name}", total=self.table.count)
                for upload in uploads:
                    self._import(client, options, groups, upload, show_progress)
        except BaseException:
            try:
                if self.rejects.count() or any(
                    u.processed or u.report.unconfirmed for u in uploads
                ):
                    self.rejects.write(path)
            finally:
                self._explain_stop(uploads, path, as_json)
            raise
        try:
            self.rejects.write(path)
        finally:
            self._summarise(uploads, path, as_json)

    def _records(
        self, rows: Iterable[tuple[int, list[str]]]
    ) -> Iterator[tuple[int, dict[str, str]]]:
        records = Records(self.table, self.columns, self.identifier)
        for position, cells in rows:
            try:
                record = records.make(position, cells)
            except ValueError as reason:
                self.rejects.add(position, str(reason))
                self._unfit += 1
            else:
                yield position, record

    def _import(
        self,
        client: Eloqua,
        options: ImportOptions,
        groups: Groups,
        upload: _Upload,
        show_progress: Callable[[], None],
    ) -> None:
        def records() -> Iterator[dict[str, str]]:
            for position, record in self._records(groups.rows(self.table, upload.group)):
                upload.waiting.append(position)
                yield record

        def advance(report: ImportReport) -> None:
            upload.advance(report)
            if report.unconfirmed and not self._stopping:
                self._stopping = True
                err.print(f"Stopping. Asking Eloqua about the last {report.unconfirmed:,} rows.")
            show_progress()

        options = options.copy()
        options["update_rule_by_field"] = dict.fromkeys(upload.group.lacking, "ifNewIsNotNull")
        client.bulk.import_rows(
            self.entity,
            self.fields,
            records(),
            identifier=self.identifier_key,
            on_progress=advance,
            on_reject=lambda reject: self._keep(reject, upload.position_of(reject)),
            **options,
        )
        upload.finished = True

    def _keep(self, reject: Reject, position: int | None) -> None:
        headings = [self._headings.get(key, key) for key in reject.invalid_fields]
        blamed = ", ".join(headings)
        # A record is kept without a bad value. An activity, which has no identifier, is not.
        if (
            reject.code == INVALID_VALUE
            and blamed
            and self.identifier_key not in (None, *reject.invalid_fields)
            and position is not None
        ):
            self._left_out.update(headings)
            reason = f"Imported, without {blamed}: {reject.message} {reject.code}"
            self.rejects.add(position, reason, kept=True)
            return
        reason = " ".join(filter(None, (reject.message, blamed and f"({blamed})", reject.code)))
        self.rejects.add(
            position, f"{reason} {dict(reject.values)}" if position is None else reason
        )

    def _counts(self, uploads: Sequence[_Upload], path: Path) -> dict[str, object]:
        return {
            "rows": self.table.count,
            "imported": self._imported(uploads),
            "rejected": self.rejects.count(kept=False),
            "rejects_file": str(path) if self.rejects.count() else None,
            "warnings": _warnings(uploads),
            "incomplete": self.rejects.count(kept=True),
        }

    def _imported(self, uploads: Sequence[_Upload]) -> int:
        refused_by_eloqua = self.rejects.count(kept=False) - self._unfit
        return max(0, sum(upload.processed for upload in uploads) - refused_by_eloqua)

    def _outcome(self, uploads: Sequence[_Upload], path: Path) -> Iterator[str]:
        yield f"Imported {self._imported(uploads):,} of {self.table.count:,} rows."
        if kept := self.rejects.count(kept=True):
            fields = " or ".join(sorted(self._left_out))
            yield f"Of those, {kept:,} imported, without {fields}: see {path}"
        if rejected := self.rejects.count(kept=False):
            yield f"Rejected {rejected:,}: see {path}"

    def _summarise(self, uploads: Sequence[_Upload], path: Path, as_json: bool) -> None:
        if as_json:
            print_json(self._counts(uploads, path))
            return
        for warning in _warnings(uploads):
            err.print(f"Warning: {warning}", style="yellow")
        print("\n".join(self._outcome(uploads, path)))

    def _explain_stop(self, uploads: Sequence[_Upload], path: Path, as_json: bool) -> None:
        unconfirmed = sum(upload.report.unconfirmed for upload in uploads)
        if as_json:
            print_json(self._counts(uploads, path) | {"stopped": True, "unconfirmed": unconfirmed})
        err.print("The import was stopped.", *self._outcome(uploads, path), sep="\n")
        if reached := min((u.reached for u in uploads if not u.finished), default=self.table.count):
            err.print(f"Eloqua has processed the rows up to line {self._line(reached - 1)}.")
        if len(uploads) > 1:
            err.print("Rows that lack cells go in apart from the others, and so out of order.")
        for upload in uploads:
            if count := upload.report.unconfirmed:
                first, last = self._line(upload.waiting[0]), self._line(upload.waiting[count - 1])
                err.print(
                    f"{count:,} more, from line {first} to line {last}, were uploaded and may "
                    "have gone in: Eloqua had started on them, and has not confirmed them."
                )
        for warning in _warnings(uploads):
            err.print(f"Warning: {warning}", style="yellow")

    def _line(self, position: int) -> int:
        return next(islice(self.table.rows(), position, None))[0]


def _warnings(uploads: Sequence[_Upload]) -> list[str]:
    return list(dict.fromkeys(w for upload in uploads for w in upload.report.warnings))
