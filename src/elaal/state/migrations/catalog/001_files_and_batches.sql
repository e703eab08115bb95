-- State format 1.

-- Every file ever seen, as it was when last looked at.
create table files (
    name text primary key,
    size integer not null,
    modified_ns integer not null,
    digest text not null,
    rules text not null,
    status text not null,
    reason text not null,
    rows integer not null,
    is_present boolean not null
);

-- Every content of a file that was admitted, in order.
create table readings (
    sequence integer primary key,
    id text unique not null,
    name text not null,
    digest text not null,
    size integer not null,
    admitted integer not null,
    quarantined integer not null,
    last_hour integer
);
create index readings_by_name on readings (name);

-- The rows of each reading, as they lie in the lake.
create table batches (
    id text primary key,
    rows integer not null,
    searches integer not null,
    first_hour integer not null,
    last_hour integer not null,
    reading text not null references readings (id) on delete cascade
);
create index batches_by_reading on batches (reading);
