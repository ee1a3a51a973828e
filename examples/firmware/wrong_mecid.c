// A refresh sent to the wrong MECID. The SMC carries the MECID in bits 47:32, and this code takes it
// from there a second time, so it always refreshes MECID 0.
//   rmesim run el3-calls --elf wrong_mecid.elf
#include "rme.h"

long fw_mec_refresh(uint64_t mecid) {
  const uint64_t width = (READ_SYSREG("s3_4_c10_c8_7") & 0xF) + 1;  // MECIDR_EL2
  if (mecid >> width != 0) return -5;
#ifdef MENDED
  *REFRESH_REGISTER = mecid;
#else
  *REFRESH_REGISTER = mecid >> 32;
#endif
  BARRIER("dsb oshst");
  return 0;
}
