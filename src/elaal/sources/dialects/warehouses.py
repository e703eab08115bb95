"""The other database servers whose drivers or SQL differ from the standard.

Snowflake and BigQuery were tested only on stand-ins written from their drivers' source, and MySQL
was not tried. elaal sets no time limits on these servers, and cannot tell when a row access policy
hides only some rows.

On BigQuery, a table that requires a partition filter needs a `query` that has one.
"""

from typing import Any
from urllib.parse import parse_qsl

import pyarrow as pa

from elaal.sources.dialects.base import Dialect


class Snowflake(Dialect):
    def arguments(self) -> dict[str, Any]:
        options = {"adbc.snowflake.sql.client_option.disable_telemetry": "true"}
        return {"uri": self.address, "db_kwargs": options}


class BigQuery(Dialect):
    text_type = "string"
    quote_mark = "`"

    def arguments(self) -> dict[str, Any]:
        """Turns the URL into options, since the driver's Python package takes no URI."""
        if self.address.startswith("/") and not self.package:
            return super().arguments()  # the form of URI that the driver manager's driver takes
        path, _, query = self.address.partition("?")
        project, _, dataset = path.rstrip("/").partition("/")
        given = dict(parse_qsl(query))
        options = {"project_id": project, "dataset_id": dataset}
        options["location"] = given.pop("location", "")
        if key_file := given.pop("credentials_path", ""):
            options["auth_type"] = "adbc.bigquery.sql.auth_type.json_credential_file"
            options["auth_credentials"] = str(self.home / key_file)
        if given or not project or "@" in project or "/" in dataset:
            raise self.subject.misconfigured(
                "has a url that BigQuery does not accept",
                "Write it as bigquery://PROJECT/DATASET, with no options but location and "
                "credentials_path.",
            )
        return {"db_kwargs": {f"adbc.bigquery.sql.{k}": v for k, v in options.items() if v}}

    def quoted(self, name: str) -> str:
        return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"

    def folds(self, name: str) -> bool:
        return False

    def schema(self, cursor: Any, relation: str) -> pa.Schema:
        """Returns the columns of one row of nulls, since the driver gives an empty result none.

        `limit 1` would be billed as the whole table.
        """
        cursor.execute(
            "select keyed.* from (select 1 as elaal_key) as one_row left join "
            f"(select 1 as elaal_key, * from {relation} where 1 = 0 limit 0) as keyed "
            "on one_row.elaal_key = keyed.elaal_key"
        )
        schema: pa.Schema = cursor.fetch_record_batch().read_all().schema
        return schema.remove(0)

    def as_text(self, field: "pa.Field[Any]") -> str:
        if pa.types.is_nested(field.type):  # which BigQuery cannot cast
            return f"to_json_string({self.quoted(field.name)})"
        return super().as_text(field)


class Databricks(Dialect):
    text_type = "string"
    quote_mark = "`"


class MySQL(Dialect):
    text_type = "char"
    quote_mark = "`"
