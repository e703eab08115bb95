-- The rows that each file of the lake has in each hour.
create table lake_hours (
    file_id text not null,
    holds text not null,
    hour integer not null,
    rows integer not null,
    searches integer not null,
    primary key (file_id, hour)
) without rowid;

-- The hours that each stage has built.
create table built_hours (
    stage text not null,
    hour integer not null,
    -- Of all that the hour was built from.
    fingerprint text not null,
    -- Later builds have greater numbers.
    build_number integer not null,
    -- The bytes in the file of each model that has rows in the hour, as a JSON object.
    sizes text not null,
    primary key (stage, hour)
) without rowid;

-- The pairs of hours that depend on each other, as the model `model` found them.
create table links (
    model text not null,
    hour integer not null,
    other_hour integer not null,
    digest text not null,
    primary key (model, hour, other_hour)
) without rowid;

-- One row.
create table warehouse (
    -- Of the settings and the models under which all stored hours were built.
    fingerprint text not null,
    builds integer not null
);
insert into warehouse values ('', 0);
