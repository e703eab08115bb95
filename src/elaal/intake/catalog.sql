-- Every file ever seen under logs/ or in a source, as it was when last looked at.
create table if not exists files (
    name text primary key,
    size integer not null,
    modified_ns integer not null,
    digest text not null,
    rules text not null,
    status text not null,
    reason text not null,
    rows integer not null,
    is_present boolean not null,
    version text not null default '',
    part_of text not null default '',
    source text not null default '',
    -- The logs.keep_days under which it lost rows, if it has.
    kept_days integer,
    -- Whether some of its bad rows may be good once there are more cohorts.
    has_unknown_cohorts boolean not null default false
);
create index if not exists files_by_status on files (status);

-- The cohorts under which files were last read.
create table if not exists cohorts (name text not null);

-- Every content of a file that was admitted, in order.
create table if not exists readings (
    sequence integer primary key,
    id text unique not null,
    name text not null,
    digest text not null,
    size integer not null,
    admitted integer not null,
    quarantined integer not null,
    last_hour integer
);
create index if not exists readings_by_name on readings (name);

create table if not exists batches (
    id text primary key,
    rows integer not null,
    searches integer not null,
    first_hour integer not null,
    last_hour integer not null,
    reading text not null references readings (id) on delete cascade,
    holds text not null default 'searches',
    -- The file that it shares with other small batches, if any, and its place there.
    pack text not null default '',
    start integer not null default 0,
    pack_rows integer not null default 0
);
create index if not exists batches_by_reading on batches (reading);
-- SQLite uses this only where a query spells the same expression.
create index if not exists batches_by_file on batches (iif(pack = '', id, pack));

-- The readings whose rows are all known to be good. An earlier release let some bad ones in.
create table if not exists validated (
    reading text primary key references readings (id) on delete cascade
) without rowid;

-- Rejected files with rows ahead of the clock, which may be the one that is wrong.
create table if not exists retries (
    name text primary key references files (name) on delete cascade,
    unix_time integer not null
);

-- The sources that the last run could not read.
create table if not exists faults (
    message text not null,
    exit_code integer not null
);

-- Salted hashes of the ids of erased users, and of their searches.
create table if not exists erased (
    kind text not null,
    hash integer not null,
    primary key (kind, hash)
) without rowid;

-- Their lengths, by which to look for the ids in free text.
create table if not exists erased_lengths (length integer primary key);

create table if not exists erasure (
    salt blob not null,
    is_unfinished boolean not null
);
insert into erasure select randomblob(16), false where not exists (select * from erasure);

-- While changed settings refuse a content that is still there, its earlier reading does not
-- count, just as in a new home. It is kept, and counts again should the file go.
create view if not exists suspended_readings as
select readings.id
from files
cross join readings using (name, digest)
where files.is_present and files.status in ('rejected', 'ignored', 'forgotten');

create view if not exists standing_readings as
select * from readings where id not in suspended_readings;

-- The lake's files. A pack is torn if only some of its rows are listed, or only some stand.
create view if not exists lake_files as
select
    iif(pack = '', id, pack) as id,
    sum(rows) as rows,
    sum(searches) as searches,
    min(first_hour) as first_hour,
    max(last_hour) as last_hour,
    holds,
    min(reading not in suspended_readings) as stands,
    pack != '' and (
        sum(rows) != pack_rows or sum(reading in suspended_readings) between 1 and count(*) - 1
    ) as is_torn
from batches
group by 1
order by first_hour, id;

create view if not exists row_totals as
select
    total(admitted),
    total(quarantined),
    (select total(rows) from files where is_present and status = 'rejected')
from standing_readings;

pragma user_version = 3;
