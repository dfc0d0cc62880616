"""What the methods find, as plain frozen records. Importing them loads no method."""
