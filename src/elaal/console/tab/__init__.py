"""elaal's pages in Airflow's UI."""
