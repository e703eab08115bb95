-- State format 3.

drop view if exists row_totals;
drop view if exists lake_files;
drop view if exists standing_readings;
drop view if exists suspended_readings;

-- Of the settings under which the file was read.
alter table files rename column rules to fingerprint;
alter table batches rename column pack to compacted_id;
alter table batches rename column pack_rows to compacted_rows;

-- While changed settings refuse a content that is still there, its earlier reading does not
-- count, just as in a new home. It is kept, and counts again should the file go.
create view suspended_readings as
select readings.id
from files
cross join readings using (name, digest)
where files.is_present and files.status in ('rejected', 'ignored', 'forgotten');

create view active_readings as
select * from readings where id not in suspended_readings;

-- A compacted file is stale if only some of its rows are listed, or only some are active.
create view lake_files as
select
    iif(compacted_id = '', id, compacted_id) as id,
    sum(rows) as rows,
    sum(searches) as searches,
    min(first_hour) as first_hour,
    max(last_hour) as last_hour,
    holds,
    min(reading not in suspended_readings) as is_active,
    compacted_id != '' and (
        sum(rows) != compacted_rows
        or sum(reading in suspended_readings) between 1 and count(*) - 1
    ) as is_stale
from batches
group by 1
order by first_hour, id;

create view row_totals as
select
    total(admitted),
    total(quarantined),
    (select total(rows) from files where is_present and status = 'rejected')
from active_readings;

-- The searches of erased users: a salted hash of the id, and the time, since ids may be reused.
-- `owner` hashes the id with the user, to tell which rows were of one search. It and the time are 0
-- where they are unknown.
create table erased_searches (
    hash integer not null,
    owner integer not null,
    searched_at_micros integer not null,
    primary key (hash, owner, searched_at_micros)
) without rowid;
insert into erased_searches select hash, 0, 0 from erased where kind = 'search';
delete from erased where kind = 'search';

-- Each table that has been live, in order.
create table served (
    since text not null,
    version text not null,
    -- The one ad load, if it is a pause.
    paused_at integer
);

-- Repairs of stored rows that need the settings, and so wait for the next run.
create table pending_repairs (name text primary key);
insert into pending_repairs
select column1 from (values ('ids_respelled'), ('misreadings_recalled'))
where exists (select * from files) and not legacy_file_exists('lake/' || column1);

create table documents (
    name text primary key,
    content text not null
);
insert into documents
select * from (
    select column1, legacy_json(column1 || '.json') as content
    from (values ('memory'), ('share_changes'), ('rule_limits'))
)
where content is not null;

update documents set content = replace(content, '"sightings":', '"observations":')
where name = 'memory';

-- State format 2 at first kept only the newest change of the cohorts.
insert or ignore into documents
select 'share_changes', json_object('unrecorded', json_array(json(change)))
from (select legacy_json('share_change.json') as change)
where change is not null;
