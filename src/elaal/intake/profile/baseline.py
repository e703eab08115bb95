"""Remembers what earlier files had, and warns of a file that differs from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from elaal.intake.job import Job
from elaal.intake.lake.records import Reading
from elaal.intake.profile import currencies
from elaal.intake.profile.id_spellings import unlike_the_searches
from elaal.intake.profile.profile import Profile
from elaal.intake.profile.queries import empty_query_warnings
from elaal.intake.profile.remedies import Remedies
from elaal.intake.profile.siblings import Likeness, how_to_read_either, likeness
from elaal.settings import Settings
from elaal.state.databases import CACHE
from elaal.state.documents import Document
from elaal.warning_codes import Code, CodedWarning


@dataclass
class UsedColumn:
    ours: str | None
    """The column of ours that it fills, or None if a select reads it."""
    neighbours: set[str] = field(default_factory=set)
    """The similar names that files had beside it, and so are no new name for it."""


@dataclass
class SourceBaseline:
    fingerprint: str
    """The digest of the settings under which it holds."""
    columns: dict[str, UsedColumn] = field(default_factory=dict)
    currency: str | None = None
    id_spellings: dict[str, set[str]] = field(default_factory=dict)
    """These are kept of searches alone."""


@dataclass
class Baseline:
    sources: dict[str, SourceBaseline] = field(default_factory=dict)
    """The name of `logs/` is empty."""

    def review(self, readings: Sequence[Reading], pattern: Job, settings: Settings) -> None:
        """Learns from these readings of one source, and adds to the notes of those that differ."""
        profiled = [(r, replace(pattern, file=r.file), r.profile) for r in readings if r.profile]
        for _, job, profile in profiled:
            self._learn(job, profile, settings)
        for reading, job, profile in profiled:
            reading.notes += self._changes(job, profile, settings)

    def _learn(self, job: Job, profile: Profile, settings: Settings) -> None:
        """Takes in an admitted file. Whatever it lacks is still expected of later files."""
        known = self.sources.get(job.file.source)
        if not known or known.fingerprint != job.fingerprint:
            known = self.sources[job.file.source] = SourceBaseline(job.fingerprint)
        ours = {} if profile.select else {h: column for column, h in profile.read_from.items()}
        unread = profile.unread
        for header in profile.used:
            column = known.columns.setdefault(header, UsedColumn(ours.get(header)))
            column.neighbours |= {h for h in unread if likeness(header, h) == Likeness.SIMILAR}
        for codes in profile.currencies.values():
            if len(codes) == 1 and currencies.unconverted_amounts(profile, settings):
                known.currency = known.currency or min(codes)
        for name, spellings in profile.id_spellings.items() if job.holds == "searches" else ():
            known.id_spellings.setdefault(name, set()).update(spellings)

    def _changes(self, job: Job, profile: Profile, settings: Settings) -> Iterator[CodedWarning]:
        remedies = Remedies(job, profile)
        yield from self._vanished_columns(job, profile)
        yield from empty_query_warnings(remedies)
        yield from self._other_currencies(remedies, settings)
        for name, spellings in profile.id_spellings.items() if job.holds == "outcomes" else ():
            usual = {s for known in self._of(settings) for s in known.id_spellings.get(name, ())}
            if usual and spellings - usual:
                yield unlike_the_searches(name, spellings - usual, usual, remedies)

    def _of(self, settings: Settings) -> list[SourceBaseline]:
        """Returns the baselines of the sources that are still read."""
        return [self.sources[name] for name in ("", *settings.sources) if name in self.sources]

    def _vanished_columns(self, job: Job, profile: Profile) -> Iterator[CodedWarning]:
        for header, was in self.sources[job.file.source].columns.items():
            if header in profile.headers or was.ours in profile.read_from:
                continue
            appeared = (other for other in profile.unread if other not in was.neighbours)
            if new := [other for other in appeared if likeness(header, other) >= Likeness.SIMILAR]:
                as_before = replace(profile, read_from={was.ours: header} if was.ours else {})
                yield Code.SIBLING_COLUMN.warning(
                    f"lacks the column {header}, which earlier files had. Instead it has "
                    f"{' and '.join(new)}, which elaal does not read. "
                    f"{how_to_read_either(header, new, Remedies(job, as_before))}"
                )

    def _other_currencies(self, remedies: Remedies, settings: Settings) -> Iterator[CodedWarning]:
        if not (amounts := currencies.unconverted_amounts(remedies.profile, settings)):
            return
        earlier = next(filter(None, (known.currency for known in self._of(settings))), None)
        for header, codes in remedies.profile.currencies.items():
            usual = currencies.usual_currency(codes, settings, earlier)
            if codes != {usual}:
                yield currencies.mixed_currencies(header, codes, usual, amounts, remedies)


BASELINE = Document(CACHE, "column_baseline", Baseline)
