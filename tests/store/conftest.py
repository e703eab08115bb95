from tests.serving.conftest import command, exports, no_outside_stores, valkey

__all__ = ["command", "exports", "no_outside_stores", "valkey"]
