"""Writes a remedy as SQL for the select of the file's source."""

from collections.abc import Mapping
from dataclasses import dataclass

from elaal.intake.job import Job
from elaal.intake.profile.profile import Profile
from elaal.intake.rows.advice import source_lines
from elaal.snippets.selects import defines
from elaal.snippets.source_keys import as_scalar, edit_by_hand, keys_that_read
from elaal.snippets.sql import column


@dataclass(frozen=True)
class Remedies:
    """Each method returns the end of a sentence that starts as `To repair it, `."""

    job: Job
    profile: Profile

    def column(self, ours: str) -> str:
        """Returns SQL for the column from which one of ours is read."""
        return column(self.profile.read_from.get(ours, ours))

    def text(self, ours: str) -> str:
        return f"{self.column(ours)}::varchar"

    def setting(self, columns: Mapping[str, str], where: str = "") -> str:
        """Says how to give our columns these expressions, and keep only the rows that fit."""
        mapped = self.job.logs.columns
        if keys := keys_that_read(columns, self.job.select, mapped, where):
            return f"put these lines in elaal.yaml:\n{source_lines(self.job, keys)}"
        return edit_by_hand(columns, mapped, where)

    def replacing(self, header: str, sql: str) -> str:
        """Says how to read this expression wherever the file's own column is read now."""
        fed = [ours for ours, own in self.profile.read_from.items() if own == header]
        if fed and not defines(self.job.select, header):
            return self.setting(dict.fromkeys(fed, sql))
        return f"write `{sql}` in place of {header} in its source's select."

    def dismissal(self, header: str) -> str:
        """Says how to end a warning about an unread column that does not matter."""
        comment = f"-- {header.rpartition('.')[2]} is not needed"
        if self.job.select:
            return f"end its source's select with the comment `{comment}`."
        return f"give its source `select: {as_scalar(f'select * from rows {comment}')}`."
