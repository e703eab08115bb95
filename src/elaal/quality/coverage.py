"""What to say of declared metrics that the logs lack, in some hours or in all."""

from collections.abc import Collection, Iterator

from elaal import hours
from elaal.metrics import Coverage
from elaal.warning_codes import Code, CodedWarning


def missing_metrics(coverage: Coverage, metrics: Collection[str]) -> Iterator[CodedWarning]:
    """Yields a warning for each of these metrics that no source has."""
    for name in coverage.missing:
        if name in metrics:
            yield Code.METRIC_MISSING.warning(
                f"No source has the metric {name}. If its column has another header, name that "
                f"under logs.columns or its source's columns, as in {{{name}: HEADER}}. `elaal "
                "check` lists each file's columns, and `elaal status` any rejected files.",
                name,
            )


def incomplete_metrics(
    coverage: Coverage, metrics: Collection[str], span: range
) -> Iterator[CodedWarning]:
    """Yields a warning for each of these metrics that the first hours of `span` lack."""
    for name, first_hour in coverage.first_hours.items():
        if name in metrics and first_hour > span.start:
            yield Code.METRIC_INCOMPLETE.warning(
                f"{name} is complete only from {hours.iso(hours.start_of(first_hour))}, so "
                "whatever rests on it starts there. Older files lack its column, or were gone when "
                "it was declared. To go further back, deliver them again under their old names.",
                name,
            )
