"""cocopp's own pages."""
