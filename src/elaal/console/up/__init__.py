"""`elaal up`: an Airflow that lives in the home."""
