"""The measurements of peers.py, which run in an environment that has the peers."""
