"""Files and tables to edges."""
