create table documents (
    name text primary key,
    content text not null
);

insert into documents
select * from (
    select column1, legacy_json(column2) as content
    from (values
        ('alerts', 'alerts.json'),
        ('last_run', 'last_run.json'),
        ('row_totals', 'rows.json'),
        ('trend', 'trend.json'),
        ('unread_files', 'lake/unread.json'),
        ('validations', 'validations.json')
    )
)
where content is not null;
