"""Runs a source's `select` over a file's rows. The settings have seen to it that it is row-wise.

The table `rows` has the file's own columns and those of its hive-style folders, and its time zone
is UTC. Delimited text gives text, with null for an empty value. A column becomes a number only if
the SQL needs one, so the id 007 stays as it is.

The SQL reads text by DuckDB's rules, and not by the settings under `logs`. So a number needs a
decimal point, and a cast to `timestamp` drops an offset that a cast to `timestamptz` keeps. Rows
that the select filters out are not counted as read.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elaal.duck import sealed
from elaal.errors import DataError
from elaal.intake.formats import FormatReader, RawChunk
from elaal.intake.formats.base import Column, MalformedRow
from elaal.intake.formats.nested import FieldPath, field_paths, plain_column
from elaal.intake.formats.spellings import first_value
from elaal.intake.formats.tombstones import value_column, without_tombstones
from elaal.settings.reading import header_key
from elaal.settings.row_wise import Node, nodes, syntax_tree
from elaal.warning_codes import Code


@dataclass(frozen=True)
class _Repair:
    """A way in which text may fall short of what the SQL expects of a column or a field."""

    path: FieldPath
    is_absent: bool
    """Whether it is missing, as JSON leaves out nulls. If not, it is a number written as text."""


class SelectedRows:
    """A reader of the select's result, whose rows are numbered from 1."""

    omits_empty_columns = False

    def __init__(
        self, reader: FormatReader, sql: str, folders: Mapping[str, str], mapped: Sequence[str]
    ) -> None:
        self._reader, self._sql, self._folders = reader, sql, folders
        self._names = _Names(syntax_tree(sql))
        self._absent: set[str] = set()
        self.favours_decimal_comma = reader.favours_decimal_comma
        self.notes = reader.notes
        self.most_rows = reader.most_rows
        results = self._results()
        first = next(results, None)
        if first is None:
            self.most_rows, first = 0, (pa.table({}), [])
        self._ahead = chain([first], results)
        self._mapped = mapped
        fields = self._fields(first[0]).values()
        self.headers: Sequence[str] = [".".join(paths[0]) for paths in fields]

    def chunks(self, columns: Mapping[str, int]) -> Iterator[RawChunk]:
        keys = {ours: header_key(self.headers[index]) for ours, index in columns.items()}
        count = 0
        for result, malformed in self._ahead:
            fields = self._fields(result)
            cells = {
                ours: self._values(result, fields.get(key, []))
                for ours, key in keys.items()
                if len(result)
            }
            numbers = np.arange(count + 1, count + 1 + len(result))
            count += len(result)
            self.most_rows = max(self.most_rows, count)
            yield RawChunk(cells, numbers, malformed)
        if count and self._absent:
            self.notes.add(
                Code.MISSING_COLUMN.warning(
                    f"has no {', '.join(sorted(self._absent))} in its records, so its select read "
                    "null there. If the file should have such values, check the spelling in the "
                    "select."
                )
            )

    def _fields(self, result: pa.Table) -> dict[str, list[FieldPath]]:
        """Returns the result's fields, grouped by the header that they are spellings of."""
        groups: dict[str, list[FieldPath]] = {}
        for path in field_paths(result.schema, self._mapped):
            groups.setdefault(header_key(".".join(path)), []).append(path)
        # In `select *, cost / 100 as ad_cost`, the file's own adCost is not the one meant.
        return {
            key: [p for p in paths if not p[1:] and p[0].lower() in self._names.defined][-1:]
            or paths[::-1]
            for key, paths in groups.items()
        }

    def _values(self, result: pa.Table, paths: Sequence[FieldPath]) -> Column:
        if not paths:
            return pa.nulls(len(result))
        return first_value([(".".join(p), plain_column(result, p)) for p in paths], self.notes)

    def _results(self) -> Iterator[tuple[pa.Table, list[MalformedRow]]]:
        message = value_column(self._reader.headers)
        # A select that asks whether the value is null makes its own use of tombstones.
        if message and (message.lower(),) in self._names.tested_for_null:
            message = None
        for read in self._reader.records(self._names.include):
            values = read.columns.get(message) if message else None
            chunk = read if values is None else without_tombstones(read, values)
            size, own = len(chunk.row_numbers), set(map(str.lower, chunk.columns))
            constants = {
                name: pa.repeat(text, size)
                for name, text in self._folders.items()
                if name.lower() not in own
            }
            if size or chunk.malformed:
                yield self._run(pa.table(constants | chunk.columns)), chunk.malformed

    def _run(self, rows: pa.Table) -> pa.Table:
        rows = self._with_compared_fractions(rows)
        try:
            with sealed() as database:
                if not self._binds(database, rows):
                    database.register("rows", self._least_repaired(database, rows))
                result: pa.Table = _json_as_text(database.sql(self._sql)).to_arrow_table()
            # In `select *, cost / 100 as revenue`, the later of two names is the one meant.
            last = {name.lower(): index for index, name in enumerate(result.column_names)}
            return result.select(sorted(last.values()))
        except duckdb.Error as error:
            raise DataError(
                f"its source's select fails on it: {_without_values(error)}. Its columns are: "
                f"{', '.join(self._reader.headers[:40])}. Repair the select; try_cast gives null "
                "for a value that cannot be cast."
            ) from None

    def _with_compared_fractions(self, rows: pa.Table) -> pa.Table:
        """Turns text into numbers where it holds fractions that the select compares to a number.

        For `revenue != 0`, DuckDB would round the text 0.4 to a whole number, and drop it.
        """
        repairs = [
            _Repair(path, is_absent=False)
            for path in field_paths(rows.schema, [])
            if tuple(map(str.lower, path)) in self._names.compared_to_numbers
            and (numbers := _as_numbers(_field(rows, path))) is not None
            and pa.types.is_floating(numbers.type)
        ]
        return _repaired(rows, repairs) if repairs else rows

    def _binds(self, database: duckdb.DuckDBPyConnection, rows: pa.Table) -> bool:
        database.register("rows", rows)
        try:
            return bool(database.sql(self._sql).columns)
        except duckdb.BinderException:
            return False

    def _least_repaired(self, database: duckdb.DuckDBPyConnection, rows: pa.Table) -> pa.Table:
        """Returns the rows with only the repairs that the SQL needs, so that an id stays text."""
        possible = list(self._repairs(rows))
        # A column of digits may have to stay text for the rest to bind, as in lower(query).
        attempts = [possible, *([r for r in possible if r != spared] for spared in possible)]
        needed = next((a for a in attempts if self._binds(database, _repaired(rows, a))), None)
        if needed is None:
            return _repaired(rows, possible)
        for repair in list(needed):
            fewer = [other for other in needed if other != repair]
            if self._binds(database, _repaired(rows, fewer)):
                needed = fewer
        absent = {repair.path for repair in needed if repair.is_absent}
        self._absent |= set(map(".".join, absent - self._names.optional_in(rows)))
        return _repaired(rows, needed)

    def _repairs(self, rows: pa.Table) -> Iterator[_Repair]:
        present = {tuple(map(str.lower, path)): path for path in field_paths(rows.schema, [])}
        optional = self._names.optional_in(rows)
        for path in self._names.paths:
            if path in present:
                if _as_numbers(_field(rows, present[path])) is not None:
                    yield _Repair(present[path], is_absent=False)
            elif (self._reader.omits_empty_columns or path in optional) and (
                path[:1] in present or path[0] not in self._names.aliases
            ):
                yield _Repair(path, is_absent=True)


class _Names:
    """The columns and fields that a select may refer to, in lower case."""

    def __init__(self, tree: Node) -> None:
        parts = list(nodes(tree))
        tables = {str(p.get("alias", p["table_name"])).lower() for p in parts if "table_name" in p}
        named = _columns_among(parts)
        compared = [path for part in parts for path in _compared_to_a_number(part)]

        def in_rows(paths: list[FieldPath]) -> set[FieldPath]:
            return {path[1:] if path[1:] and path[0] in tables else path for path in paths}

        self.paths, self.compared_to_numbers = sorted(in_rows(named)), in_rows(compared)
        tests = (p for p in parts if p.get("type") in ("OPERATOR_IS_NULL", "OPERATOR_IS_NOT_NULL"))
        self.tested_for_null = in_rows(_columns_among([c for p in tests for c in p["children"]]))
        self.defined = {p["alias"].lower() for p in parts if "alias" in p}
        self.defined |= {e["key"].lower() for p in parts for e in p.get("replace_list", [])}
        self.aliases = {p["alias"].lower() for p in parts if "alias" in p and _renames(p)}
        self.aliases |= {name.lower() for p in parts for name in p.get("column_name_alias", [])}
        # To the parser, `record->'key'` is a lambda too.
        lambdas = (p for p in parts if "lhs" in p and p["expr"]["class"] != "CONSTANT")
        self.aliases |= {path[0] for p in lambdas for path in _columns_among([*nodes(p["lhs"])])}
        self._alternatives = [
            in_rows(_columns_among([child.get("child", child) for child in p["children"]]))
            for p in parts
            if p.get("type") == "OPERATOR_COALESCE"
        ]
        self._words = {word for path in named for word in path}
        self._takes_all = any(
            p.get("class") in ("STAR", "POSITIONAL_REFERENCE") or "using_columns" in p
            for p in parts
        ) or any((table,) in named for table in tables)

    def include(self, column: str) -> bool:
        return self._takes_all or column.lower() in self._words

    def optional_in(self, rows: pa.Table) -> set[FieldPath]:
        """Returns the alternatives of each `coalesce` of which the rows have at least one."""
        present = {tuple(map(str.lower, path)) for path in field_paths(rows.schema, [])}
        return {path for paths in self._alternatives if paths & present for path in paths}


def _columns_among(parts: list[Node]) -> list[FieldPath]:
    return [tuple(map(str.lower, part["column_names"])) for part in parts if "column_names" in part]


def _compared_to_a_number(node: Node) -> list[FieldPath]:
    """Returns the columns that a node of `=`, `!=`, `in` or `nullif` compares with a number."""
    if node.get("class") == "COMPARISON":
        operands = [node["left"], node["right"]]
    elif node.get("type") in ("COMPARE_IN", "COMPARE_NOT_IN"):
        operands = node["children"]
    elif node.get("function_name") == "nullif":
        operands = [argument["expression"] for argument in node["arguments"]]
    else:
        return []
    kinds = {operand.get("literal", {}).get("kind") for operand in operands}
    return _columns_among(operands) if kinds & {"INTEGER", "NUMERIC"} else []


def _renames(node: Node) -> bool:
    """Returns whether the node's alias is a new name, unlike in `price / 100 as price`."""
    inner = (part["column_names"] for part in nodes(node) if "column_names" in part)
    return [node["alias"]] not in inner


def _field(rows: pa.Table, path: FieldPath) -> Column:
    return pc.struct_field(rows[path[0]], list(path[1:])) if path[1:] else rows[path[0]]


def _as_numbers(values: Column) -> Column | None:
    if pa.types.is_string(values.type):
        for kind in (pa.int64(), pa.float64()):
            with suppress(pa.ArrowInvalid):
                return pc.utf8_trim_whitespace(values).cast(kind)
    return None


def _repaired(rows: pa.Table, repairs: Sequence[_Repair]) -> pa.Table:
    record: Column = rows.to_struct_array().combine_chunks()
    for repair in repairs:
        record = _with_repair(record, repair.path, repair.is_absent)
    return pa.Table.from_struct_array(record)


def _with_repair(values: Column, path: FieldPath, is_absent: bool) -> Column:
    if not path:
        return values if is_absent else _as_numbers(values.cast(pa.string()))
    fields = {}
    if pa.types.is_struct(values.type):
        fields = dict(zip(values.type.names, values.flatten(), strict=True))
    elif values.null_count < len(values) - _empty_records(values):
        return values
    name = next((name for name in fields if name.lower() == path[0].lower()), path[0])
    fields[name] = _with_repair(fields.get(name, pa.nulls(len(values))), path[1:], is_absent)
    return pa.StructArray.from_arrays(list(fields.values()), list(fields), mask=values.is_null())


def _empty_records(values: Column) -> int:
    """Counts the empty records, which come as text where no row has any field in them."""
    return pc.equal(values, "{}").true_count if pa.types.is_string(values.type) else 0


def _json_as_text(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """Turns JSON columns into text, or a query taken out with `->` would keep its quotes."""
    if "JSON" not in (kinds := [str(kind) for kind in result.types]):
        return result
    columns = (
        duckdb.SQLExpression(f"#{number} ->> '$'" if kind == "JSON" else f"#{number}").alias(name)
        for number, (name, kind) in enumerate(zip(result.columns, kinds, strict=True), start=1)
    )
    return result.select(*columns)


def _without_values(error: duckdb.Error) -> str:
    """Returns the error's first line without the values that it quotes.

    It is shown on pages, where no user id may appear.
    """
    line = str(error).partition("\n")[0]
    if isinstance(error, duckdb.BinderException | duckdb.CatalogException):
        return line
    return re.sub(r"""(['"]).*\1|\d{4,}""", "...", line)
