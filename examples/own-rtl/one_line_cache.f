// Paths are relative to this file. Modules that are not listed stay ours.
one_line_cache.sv
