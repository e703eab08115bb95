"""What reading from a cloud or a database has in common with writing to one."""

import os
import re
from urllib.parse import unquote

_SECRET_NAME = re.compile("secret|token|pass|pwd|key|sas|sig", re.IGNORECASE)
_CLOUD_VARIABLE = re.compile("AWS_|AZURE_|GOOGLE_|PG")
_AWS_LOGINS = ("AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY", "AWS_CONTAINER_CRED", "AWS_SKIP_SIGNATURE")
_LONGEST_CAUSE = 400


def has_login_or_options(bucket_url: str) -> bool:
    return re.search(r"\?\w+=|://[^/]*:[^/]*@", bucket_url) is not None


def lacks_aws_login() -> bool:
    """Returns whether there is no AWS login, and asking the metadata service is forbidden.

    Without a login obstore asks that service, even if told not to.
    """
    is_forbidden = os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true"
    return is_forbidden and not any(name.startswith(_AWS_LOGINS) for name in os.environ)


def printable_cause(error: Exception, url: str) -> str:
    """Returns a library's error message, without the secrets of this URL or of the environment."""
    text = str(error).partition("Debug source")[0]
    # A cloud's answer may repeat the signed request, and its code says all that matters.
    text = re.sub(r"(?s)<\?xml.*?<Code>(\w+)</Code>.*", r"\1", text)
    text = re.sub(r"\x1b\[[\d;]*m", "", text)
    text = re.sub(r"(?<=://)\S*@", "", text)
    text = re.sub(r"(://[^\s?]*)\?\S*", r"\1", text)
    for secret in sorted(_secrets(url), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", text)
    return " ".join(text.split())[:_LONGEST_CAUSE].rstrip(".:") or type(error).__name__


def _secrets(url: str) -> set[str]:
    login = url.partition("://")[2].rpartition("@")[0]
    secrets = {login.partition(":")[2]}
    options = re.findall(r"[?&;](\w+)=([^&;]*)", url)
    options += [item for item in os.environ.items() if _CLOUD_VARIABLE.match(item[0])]
    secrets |= {value for name, value in options if _SECRET_NAME.search(name)}
    return {form for secret in secrets for form in (secret, unquote(secret))} - {""}
