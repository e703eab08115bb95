"""What runs elaal under Airflow: `elaal up`, the tasks' plumbing and the tab. Imports no Airflow.

The DAG files import `tasks` each time they are parsed, so it leaves heavy imports until called.
"""
