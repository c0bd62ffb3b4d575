"""From folders and archives to runs."""
