-- The readings whose rows are all known to be good. An earlier release let some bad ones in.
create table validated (
    reading text primary key references readings (id) on delete cascade
) without rowid;

-- Rejected files with rows ahead of the clock, which may be the one that is wrong.
create table retries (
    name text primary key references files (name) on delete cascade,
    unix_time integer not null
);
