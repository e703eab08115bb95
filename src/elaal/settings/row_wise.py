"""Makes sure that a source's `select` treats each row by itself.

Rows reach it a piece of a file at a time. Anything that looks across rows, or at the clock, would
make the table depend on how the rows happened to be delivered.
"""

import json
import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from elaal.duck import sealed

Node = dict[str, Any]
"""A part of the syntax tree that DuckDB's json_serialize_sql gives."""

_WITHIN_A_ROW = {"unnest", "range", "generate_series", "json_each", "json_tree"}
_CLOCK_KEYWORDS = {
    "current_date",
    "current_time",
    "current_timestamp",
    "localtime",
    "localtimestamp",
}
_CLOCKS = {
    *("now", "today", "ago", "current_date", "current_localtime", "current_localtimestamp"),
    *("get_current_time", "get_current_timestamp", "transaction_timestamp"),
}
_CLAUSES = {
    "group_expressions": "GROUP BY",
    "having": "HAVING",
    "qualify": "QUALIFY",
    "sample": "a sample",
}
_JOINS_KEEPING = {"left": {"INNER", "LEFT", "SEMI", "ANTI"}, "right": {"INNER", "RIGHT"}}


def require_row_wise(sql: str) -> None:
    """Raises a ValueError that says what is wrong, unless the select treats each row by itself."""
    tree = syntax_tree(sql)
    for node in nodes(tree):
        called, named = node.get("function_name", ""), ".".join(node.get("column_names", []))
        if called.lower() in _CLOCKS | _functions().volatile or named.lower() in _CLOCK_KEYWORDS:
            raise ValueError(f"it uses {called or named}, which differs from run to run; remove it")
    if not _reads_rows(tree, {"rows": True}):
        raise ValueError("it must select from `rows`, as in: select * from rows where ...")


def syntax_tree(sql: str) -> Node:
    with sealed() as database:
        serialise = "select json_serialize_sql(?, skip_null := true, skip_empty := true)"
        ((text,),) = database.execute(serialise, [sql]).fetchall()
    parsed = json.loads(text)
    if parsed["error"] or len(parsed.get("statements", [])) != 1:
        is_misspelt = parsed.get("error_type") == "parser"
        cause = f" ({parsed['error_message']})" if is_misspelt else ""
        raise ValueError(f"it must be one SELECT statement in DuckDB's SQL{cause}")
    tree: Node = parsed["statements"][0]["node"]
    return tree


def nodes(part: object, into_subqueries: bool = True) -> Iterator[Node]:
    if isinstance(part, dict):
        yield part
        part = [inner for key, inner in part.items() if into_subqueries or key != "subquery"]
    if isinstance(part, list):
        for inner in part:
            yield from nodes(inner, into_subqueries)


def _reads_rows(query: Node, tables: dict[str, bool]) -> bool:
    """Returns whether the query draws from `rows`, and raises if it is not row-wise.

    `tables` has the names in scope, each with whether it is drawn from `rows`.
    """
    for entry in query.get("cte_map", {}).get("map", []):
        tables = tables | {entry["key"].lower(): _reads_rows(entry["value"]["query_node"], tables)}
    if query["type"] == "SET_OPERATION_NODE":
        sides = [_reads_rows(side, tables) for side in query["children"]]
        is_stacked = query["setop_type"].startswith("UNION") and query["setop_all"]
        if (reads := any(sides)) and not (is_stacked and all(sides)):
            raise _across_rows("a set operation other than UNION ALL of selects from `rows`")
    elif query["type"] == "SELECT_NODE":
        reads = _draws_from_rows(query["from_table"], tables)
    else:
        raise _across_rows("recursion")
    own = {
        key: part for key, part in query.items() if key not in ("cte_map", "from_table", "children")
    }
    _refuse_subqueries_of_rows(own, tables)
    if reads:
        _refuse_summaries(own)
    return reads


def _draws_from_rows(source: Node, tables: dict[str, bool]) -> bool:
    if "sample" in source:
        raise _across_rows("a sample")
    match source["type"]:
        case "BASE_TABLE" if (name := ".".join(source["qualified_name"]["path"]).lower()) in tables:
            return tables[name]
        case "SUBQUERY":
            return _reads_rows(source["subquery"]["node"], tables)
        case "JOIN":
            _refuse_subqueries_of_rows(source.get("condition"), tables)
            sides = [side for side in _JOINS_KEEPING if _draws_from_rows(source[side], tables)]
            is_lookup = len(sides) == 1 and source["join_type"] in _JOINS_KEEPING[sides[0]]
            if sides and not (is_lookup and source["ref_type"] in ("REGULAR", "CROSS", "NATURAL")):
                raise _across_rows(
                    "a join that pairs rows with each other, or adds rows of its own"
                )
            return bool(sides)
        case "PIVOT" if "aggregates" not in source:
            return _draws_from_rows(source["source"], tables)
        case "PIVOT":
            raise _across_rows("PIVOT")
        case "TABLE_FUNCTION" if source["function"]["function_name"].lower() not in _WITHIN_A_ROW:
            pass
        case "TABLE_FUNCTION" | "EXPRESSION_LIST" | "EMPTY":
            _refuse_subqueries_of_rows(source, tables)
            return False
    raise ValueError("it can read only `rows`, and no file, address or other table")


def _refuse_subqueries_of_rows(part: object, tables: dict[str, bool]) -> None:
    for node in nodes(part, into_subqueries=False):
        if "subquery" in node and _reads_rows(node["subquery"]["node"], tables):
            raise _across_rows("a subquery of `rows`")


def _refuse_summaries(query: Node) -> None:
    for key, clause in _CLAUSES.items():
        if key in query:
            raise _across_rows(clause)
    if query.get("aggregate_handling") == "FORCE_AGGREGATES":
        raise _across_rows("GROUP BY")
    for modifier in query.get("modifiers", []):
        if modifier["type"] != "ORDER_MODIFIER":
            raise _across_rows(modifier["type"].partition("_")[0])
    for node in nodes(query, into_subqueries=False):
        name = node.get("function_name", "").lower()
        if node.get("class") == "WINDOW" or name in _functions().aggregating:
            raise _across_rows(name.removesuffix("_star"))


def _across_rows(what: str) -> ValueError:
    return ValueError(
        f"it uses {what}, but a select must treat each row by itself. It may only filter, rename, "
        "unnest and compute within one row. elaal itself drops repeated rows and adds outcomes up"
    )


class _Functions(NamedTuple):
    aggregating: set[str]
    volatile: set[str]


@cache
def _functions() -> _Functions:
    with sealed() as database:
        listed = database.sql(
            "select function_name, function_type, stability, macro_definition "
            "from duckdb_functions()"
        ).fetchall()
    aggregates = {name for name, kind, _, _ in listed if kind == "aggregate"}
    for name, kind, _, body in listed * 2:  # twice, for a macro that calls another
        if kind == "macro" and aggregates.intersection(re.findall(r'(\w+)"?\(', body or "")):
            aggregates.add(name)
    volatile = {name for name, _, stability, _ in listed if stability == "VOLATILE"}
    return _Functions(aggregates, volatile - {"error"})
