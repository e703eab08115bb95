-- When each file was last read, and its own bad rows as JSON: see `intake/lake/checks.py`.
create table checks (
    name text primary key references files (name) on delete cascade,
    checked_at text not null,
    faults text not null
);
