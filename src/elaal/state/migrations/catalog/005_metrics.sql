-- The metrics that were declared when the file was read, each with whether it had the column.
alter table readings add column metrics text not null default '{}';

-- Outcomes were read without user_id, updated_at and is_deleted, so their files are read again.
update files set fingerprint = ''
where status = 'admitted' and fingerprint != 'misjudged' and name in (
    select name from readings where id in (select reading from batches where holds = 'outcomes')
);
