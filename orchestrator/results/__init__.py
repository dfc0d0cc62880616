"""Results as plain frozen records: their JSON both ways, their doubts, and the verdict."""
