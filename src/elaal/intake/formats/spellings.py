"""Merges columns and fields whose names differ only in case, which SQL cannot tell apart."""

from collections.abc import Iterable, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from elaal.intake.formats.base import Column, same_name_error
from elaal.warning_codes import Code, CodedWarning

Named = tuple[str, Column]


def by_case(names: Sequence[str]) -> list[list[int]]:
    """Groups the indices of names that differ only in case, with the fewest capitals first."""
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        groups.setdefault(name.lower(), []).append(index)
    return [sorted(group, key=names.__getitem__, reverse=True) for group in groups.values()]


def merged_by_case(columns: Iterable[Named], notes: set[CodedWarning]) -> dict[str, Column]:
    """Returns one column for all spellings of each name, and does the same within records."""
    named = [(name, _merged_within(values, notes)) for name, values in columns]
    groups = ([named[index] for index in group] for group in by_case([n for n, _ in named]))
    return {group[0][0]: first_value(group, notes) for group in groups}


def first_value(spellings: Sequence[Named], notes: set[CodedWarning]) -> Column:
    """Returns each row's first value under these names, and warns if a row has another too."""
    names = [name for name, _ in spellings]
    filled = [values for _, values in spellings if values.null_count < len(values)]
    if len(filled) < 2:
        return filled[0] if filled else spellings[0][1]
    try:
        merged, *others = _of_one_type(filled)
        for values in others:
            is_shared = pc.and_(pc.is_valid(merged), pc.is_valid(values))
            if not merged.filter(is_shared).equals(values.filter(is_shared)):
                notes.add(
                    Code.COLUMNS_CONFLICT.warning(
                        f"has rows with different values in the columns {names}, which elaal "
                        f"treats as one column. It used the values in the first, {names[0]!r}. If "
                        "the columns mean different things, rename or remove all but one in the "
                        "export."
                    )
                )
            merged = pc.coalesce(merged, values)
    except pa.ArrowException:
        raise same_name_error(names) from None
    return merged


def _of_one_type(columns: Sequence[Column]) -> list[Column]:
    schemas = [pa.schema({"value": values.type}) for values in columns]
    try:
        kind = pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowTypeError:
        kind = pa.string()
    return [values.cast(kind) for values in columns]


def _merged_within(values: Column, notes: set[CodedWarning]) -> Column:
    if not _has_spellings(values.type):
        return values
    values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    if pa.types.is_struct(values.type):
        fields = merged_by_case(zip(values.type.names, values.flatten(), strict=True), notes)
        return as_records(fields, values)
    return as_lists(_merged_within(values.flatten(), notes), values)


def _has_spellings(kind: pa.DataType) -> bool:
    if isinstance(kind, pa.StructType):
        is_repeated = len(by_case([field.name for field in kind])) < kind.num_fields
        return is_repeated or any(_has_spellings(field.type) for field in kind)
    return isinstance(kind, pa.ListType | pa.LargeListType) and _has_spellings(kind.value_type)


def as_records(fields: dict[str, Column], like: Column) -> Column:
    """Returns records of these fields, which are null where `like` is."""
    return pa.StructArray.from_arrays(list(fields.values()), list(fields), mask=like.is_null())


def as_lists(items: Column, like: Column) -> Column:
    """Returns the items in lists of the same lengths as those of `like`."""
    lengths = pc.list_value_length(like).fill_null(0).cast(pa.int32())
    offsets = pa.concat_arrays([pa.array([0], pa.int32()), pc.cumulative_sum(lengths)])
    return pa.ListArray.from_arrays(offsets, items, mask=like.is_null())
