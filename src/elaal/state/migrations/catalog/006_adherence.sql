-- The live table without its ad loads, as JSON: its cohorts, its rules and when it goes stale.
-- These change while the version stays the same. It is null once the version is no longer kept.
alter table served add column header text;
-- When readers would give the table up for its age, in seconds from 1970. This outlasts the header.
alter table served add column stale_after real;

-- How many of each hour's adaptive searches got the ad load that was live. The versions that they
-- were set against are kept for only a week, so this cannot be rebuilt.
create table adherence (
    hour integer primary key,
    -- Of the searches that were counted.
    fingerprint text not null,
    obeyed integer not null,
    missed integer not null
);
