-- Brings the tables of state format 1 to the shape in catalog.sql, which runs next.
drop view row_totals;
drop view standing_batches;
drop view standing_readings;
drop view known_files;

alter table files add column version text not null default '';
alter table files add column part_of text not null default '';
alter table files add column source text not null default '';
alter table files add column kept_days integer;
alter table files add column has_unknown_cohorts boolean not null default false;
update files set has_unknown_cohorts = name in (select name from readings where quarantined > 0);
alter table batches add column holds text not null default 'searches';
alter table batches add column pack text not null default '';
alter table batches add column start integer not null default 0;
alter table batches add column pack_rows integer not null default 0;
