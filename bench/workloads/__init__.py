"""One module for each cache. See harness/__init__.py."""
