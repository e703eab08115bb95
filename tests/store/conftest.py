from tests.serving.conftest import command, exports, valkey

__all__ = ["command", "exports", "valkey"]
