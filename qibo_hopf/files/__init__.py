"""Users' files as bytes, text, tables and arrays, and atomic writes."""
