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
    kept_days integer
);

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
    holds text not null default 'searches'
);
create index if not exists batches_by_reading on batches (reading);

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

create view if not exists known_files as
select
    files.name, files.size, modified_ns, version, part_of, source, is_present,
    files.digest, rules, status, reason,
    newest.id, coalesce(newest.digest, ''), coalesce(newest.size, 0)
from files
left join readings as newest
    on newest.sequence = (select max(sequence) from readings where name = files.name);

-- While changed settings refuse a content that is still there, its earlier reading does not
-- count, just as in a new home. It is kept, and counts again should the file go.
create view if not exists standing_readings as
select readings.*
from readings
join files using (name)
where not (
    files.is_present and files.status != 'admitted' and files.digest = readings.digest
);

create view if not exists standing_batches as
select batches.id, rows, searches, first_hour, batches.last_hour, holds
from batches
join standing_readings on standing_readings.id = batches.reading
order by first_hour, batches.id;

create view if not exists row_totals as
select
    total(admitted),
    total(quarantined),
    (select total(rows) from files where is_present and status = 'rejected')
from standing_readings;

pragma user_version = 2;
