-- State format 2.

drop view if exists row_totals;
drop view if exists standing_batches;
drop view if exists standing_readings;
drop view if exists known_files;

alter table files add column version text not null default '';
alter table files add column part_of text not null default '';
alter table files add column source text not null default '';
-- The logs.keep_days under which it lost rows, if it has.
alter table files add column kept_days integer;
-- Whether some of its bad rows may be good once there are more cohorts.
alter table files add column has_unknown_cohorts boolean not null default false;
update files set has_unknown_cohorts = name in (select name from readings where quarantined > 0);
create index files_by_status on files (status);

alter table batches add column holds text not null default 'searches';
-- The compacted file that it shares with other small batches, if any, and its place there.
alter table batches add column pack text not null default '';
alter table batches add column start integer not null default 0;
alter table batches add column pack_rows integer not null default 0;
-- SQLite uses this only where a query spells the same expression.
create index batches_by_file on batches (iif(pack = '', id, pack));

-- The cohorts under which files were last read.
create table cohorts (name text not null);

-- The sources that the last run could not read.
create table faults (
    message text not null,
    exit_code integer not null
);

-- Salted hashes of the ids of erased users.
create table erased (
    kind text not null,
    hash integer not null,
    primary key (kind, hash)
) without rowid;
-- Their lengths, by which to look for the ids in free text.
create table erased_lengths (length integer primary key);
create table erasure (
    salt blob not null,
    is_unfinished boolean not null
);
insert into erasure values (randomblob(16), false);
