"""Carries out an import whose columns are settled, and accounts for every row."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from elqrelay.eloqua import (
    Eloqua,
    Entity,
    ImportReport,
)
from elqrelay.eloqua.definitions import ImportOptions
from elqrelay_tools.cli.eloqua_columns import (
    Column,
    records,
)
from elqrelay_tools.cli.terminal import (
    err,
    print_json,
    print_table,
    progress_bar,
)
from elqrelay_tools.tables import Table, write_csv


@dataclass
class Job:
    entity: Entity
    table: Table
    columns: Sequence[Column]
    identifier: Column | None
    faults: dict[int, str] = field(default_factory=dict)
    """Why a row was rejected, here or by Eloqua, by its position in the table."""
    unplaced: list[str] = field(default_factory=list)
    """The reasons of rejects that name no row."""

    @property
    def fields(self) -> dict[str, str]:
        return {column.key: column.field.statement for column in self.columns}

    @property
    def identifier_key(self) -> str | None:
        return self.identifier.key if self.identifier else None

    def rehearse(self, as_json: bool) -> None:
        sound = (row for _, row in records(self.table, self.columns, self.identifier, self.faults))
        first = [{c.field.name: row[c.key] for c in self.columns} for row in islice(sound, 5)]
        count = len(first) + sum(1 for _ in sound)
        problems = [{"line": line, "reason": reason} for line, reason, *_ in self._rejected()]
        if as_json:
            columns = {column.heading: column.field.name for column in self.columns}
            print_json({"rows": count, "columns": columns, "first": first, "rejects": problems})
            return
        example = first[0] if first else {}
        print_table(
            ("Column", "Field", "First value"),
            ((c.heading, c.field.name, example.get(c.field.name)) for c in self.columns),
        )
        for problem in problems[:20]:
            err.print("Line {line}: {reason}".format(**problem), style="yellow")
        print(f"Would upload {count:,} of {self.table.count:,} rows.")

    def run(self, client: Eloqua, options: ImportOptions, rejects: Path, as_json: bool) -> None:
        sent = array("L")  # The position in the table of each row that is uploaded.
        report = ImportReport()

        def rows() -> Iterator[dict[str, str]]:
            for position, row in records(self.table, self.columns, self.identifier, self.faults):
                sent.append(position)
                yield row

        def advance(so_far: ImportReport) -> None:
            nonlocal report
            report = so_far
            bar.update(task, completed=report.rows + len(self.faults))

        try:
            with progress_bar() as bar:
                task = bar.add_task(f"Importing {self.entity.name}", total=self.table.count)
                client.bulk.import_rows(
                    self.entity,
                    self.fields,
                    rows(),
                    identifier=self.identifier_key,
                    on_progress=advance,
                    **options,
                )
        except BaseException:
            if report.rows:
                line, _ = next(islice(self.table.rows(), sent[report.rows - 1], None))
                err.print(f"Eloqua has processed the rows up to line {line}, and perhaps more.")
            raise
        finally:
            self._keep_rejects(report, sent, rejects)
        self._summarise(report, rejects, as_json)

    def _keep_rejects(self, report: ImportReport, sent: Sequence[int], path: Path) -> None:
        headings = {column.key: column.heading for column in self.columns}
        for reject in report.rejects:
            blamed = ", ".join(headings.get(key, key) for key in reject.invalid_fields)
            reason = " ".join(filter(None, (reject.message, blamed and f"({blamed})", reject.code)))
            if 0 < reject.index <= len(sent):
                self.faults[sent[reject.index - 1]] = reason
            else:
                self.unplaced.append(f"{reason} {dict(reject.values)}")
        if self.faults or self.unplaced:
            write_csv(path, ["line", "reason", *self.table.header], self._rejected())

    def _rejected(self) -> Iterator[Sequence[object]]:
        for position, (line, cells) in enumerate(self.table.rows() if self.faults else ()):
            if position in self.faults:
                yield [line, self.faults[position], *cells]
        yield from (["", reason] for reason in self.unplaced)

    def _summarise(self, report: ImportReport, rejects: Path, as_json: bool) -> None:
        rejected = len(self.faults) + len(self.unplaced)
        imported, warnings = self.table.count - rejected, list(dict.fromkeys(report.warnings))
        if as_json:
            counts = {"rows": self.table.count, "imported": imported, "rejected": rejected}
            where = str(rejects) if rejected else None
            print_json({**counts, "rejects_file": where, "warnings": warnings})
            return
        for warning in warnings:
            err.print(f"Eloqua warned: {warning}", style="yellow")
        print(f"Imported {imported:,} of {self.table.count:,} rows.")
        if rejected:
            print(f"Rejected {rejected:,}: see {rejects}")
