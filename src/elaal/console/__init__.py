"""What runs elaal under Airflow: `elaal up`, the tasks' plumbing and the tab. Imports no Airflow.

The DAG files import this package each time they are parsed, so `tasks` and `alerts` leave their
heavy imports until they are called.
"""
