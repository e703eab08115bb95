-- The results for log files quoted values, and each file's own are now in the catalog.
delete from documents where name = 'validations';
