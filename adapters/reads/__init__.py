"""What a run really reads, beyond the files that its key covers."""
