"""A snapshot's tables, its hashes, its shards, and the gate that it must pass to be published."""
