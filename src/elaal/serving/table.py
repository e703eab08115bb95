"""The published table, and its JSON form."""

from datetime import datetime
from typing import Any, NamedTuple

from elaal.serving.cohorts import Assignment, Cohort

FORMAT = 1


class TableError(Exception):
    """There is no table, or what is there cannot be served."""


class Table(NamedTuple):
    version: str
    as_of: datetime
    published_at: datetime
    confirmed_at: datetime
    policy: str
    default_ad_load: int
    max_table_age_hours: float
    assignment: Assignment
    ad_loads: dict[str, int]

    def to_document(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": self.version,
            "as_of": _iso(self.as_of),
            "published_at": _iso(self.published_at),
            "confirmed_at": _iso(self.confirmed_at),
            "policy": self.policy,
            "default_ad_load": self.default_ad_load,
            "max_table_age_hours": self.max_table_age_hours,
            "salt": self.assignment.salt,
            "cohorts": [cohort._asdict() for cohort in self.assignment.cohorts],
            "ad_loads": self.ad_loads,
        }

    @classmethod
    def from_document(cls, document: Any) -> "Table":
        try:
            if document["format"] != FORMAT:
                raise TableError(
                    f"it has format {document['format']!r}, and this elaal reads format {FORMAT}"
                )
            cohorts = tuple(Cohort(**cohort) for cohort in document["cohorts"])
            return cls(
                version=document["version"],
                as_of=datetime.fromisoformat(document["as_of"]),
                published_at=datetime.fromisoformat(document["published_at"]),
                confirmed_at=datetime.fromisoformat(document["confirmed_at"]),
                policy=document["policy"],
                default_ad_load=document["default_ad_load"],
                max_table_age_hours=document["max_table_age_hours"],
                assignment=Assignment(document["salt"], cohorts),
                ad_loads=dict(document["ad_loads"]),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise TableError(f"it is not an elaal table ({error!r})") from error


def _iso(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")
