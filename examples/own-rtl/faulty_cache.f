// The same cache with a fault: it serves one address space the data of another.
+define+FORGET_PAS
one_line_cache.sv
