"""What runs elaal under Airflow: `elaal up`, the tasks' steps and the tab. Imports no Airflow."""
