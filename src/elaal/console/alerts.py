"""Tells the user's webhook of a task that has failed for good."""

import html
import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from elaal.console.tasks import configured_home, task_log
from elaal.errors import ElaalError

_TIMEOUT_SECONDS = 10
_LONGEST_REASON = 2_000


def post_failure(context: Mapping[str, Any]) -> None:
    """An `on_failure_callback`. The address is often itself the credential, and is never logged."""
    if not (address := _webhook_address()):
        return
    import httpx

    logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs the URL of each request
    try:
        answer = httpx.post(address, json=_message(context), timeout=_TIMEOUT_SECONDS)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        fault = type(error).__name__
    else:
        if answer.is_success:
            return
        fault = f"HTTP {answer.status_code}"
    task_log.warning(
        "The webhook was not told (%s). Check alerts.webhook_url or ELAAL_WEBHOOK_URL.", fault
    )


def _message(context: Mapping[str, Any]) -> dict[str, str | None]:
    task = context["ti"]
    reason = str(context.get("exception") or "The task was stopped.")[:_LONGEST_REASON]
    return {
        # Chat services show `text`, and would take a file's name in angle brackets for a mention.
        "text": html.escape(f"{task.dag_id}: {task.task_id} failed. {reason}", quote=False),
        "dag_id": task.dag_id,
        "run_id": task.run_id,
        "task_id": task.task_id,
        "reason": reason,
        "log_url": getattr(task, "log_url", None),
    }


def _webhook_address() -> str | None:
    """Reads `alerts` alone, since a mistake elsewhere in the settings may be the very failure."""
    import yaml

    from elaal.settings.publish import AlertSettings

    alerts = AlertSettings()
    with suppress(ElaalError, OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
        written = yaml.safe_load(configured_home().settings_file.read_bytes())
        alerts = AlertSettings.model_validate(written["alerts"])
    return alerts.webhook_address
