// Takes the place of printf in Verilator's runtime, so that an assertion's text becomes a finding.
#pragma once

int rmesim_rtl_printf(const char* format, ...) __attribute__((format(printf, 1, 2)));
