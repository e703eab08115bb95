"""Reaches into the records and maps of typed tables by dotted name."""

from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from elaal.errors import DataError
from elaal.intake.formats.base import Column

FieldPath = tuple[str, ...]


def field_paths(
    fields: Iterable["pa.Field[pa.DataType]"], mapped: Sequence[str], above: FieldPath = ()
) -> Iterator[FieldPath]:
    """Yields the path of every column, and of every field in it.

    A map's keys are data, so only mapped ones count.
    """
    for field in fields:
        yield (path := (*above, field.name))
        if isinstance(field.type, pa.StructType):
            yield from field_paths(field.type, mapped, path)
        elif isinstance(field.type, pa.MapType):
            start = ".".join(path).lower() + "."
            keys = {name[len(start) :] for name in mapped if name.lower().startswith(start)}
            yield from ((*path, key) for key in sorted(keys))


def plain_column(table: pa.Table, path: FieldPath) -> Column:
    values: Column = table[path[0]].combine_chunks()
    for name in path[1:]:
        if pa.types.is_map(values.type):
            values = pc.map_lookup(values, pa.scalar(name, values.type.key_type), "last")
        else:
            values = pc.struct_field(values, [values.type.get_field_index(name)])
    if pa.types.is_nested(values.type):
        name = ".".join(path)
        inner = values.type.field(0).name if pa.types.is_struct(values.type) else "FIELD"
        raise DataError(
            f"its column {name} holds records or lists, but elaal needs one plain value. Name a "
            f"field of a record under logs.columns, as in {name}.{inner}, or unnest a list in a "
            "source's select."
        )
    return values
