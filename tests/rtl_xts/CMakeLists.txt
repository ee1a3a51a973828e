file(STRINGS ${PROJECT_SOURCE_DIR}/rtl/rmesim.f sources REGEX "^rtl/(rme_pkg|common/|xts/)")
function(harness name)
  rmesim_verilate(xts_harness_${name} TOP rme_xts_harness SOURCES ${sources} tests/rtl_xts/rme_xts_harness.sv
    FLAGS -Irtl/common ${ARGN} OPT -O0)
endfunction()
harness(default)
harness(compact -GDataWidth=256 -GRspWidth=512 -GMecidWidth=16 -GKeyBits=128 -GRoundsPerStage=2
  -GGenerationBits=3 "-GCompactSbox=1'b1")
harness(wide -GDataWidth=512 -GMecidWidth=1 -GRoundsPerStage=2 -GGenerationBits=48)

rmesim_test(rtl_xts LINK rmesim::xts_vectors xts_harness_default xts_harness_compact xts_harness_wide)
set(RMESIM_NIST_XTS /usr/lib/python3/dist-packages/cryptography_vectors/ciphers/AES/XTS
  CACHE PATH "NIST's XTS vectors, as python3-cryptography-vectors installs them")
target_compile_definitions(rtl_xts_test PRIVATE
  RMESIM_NIST_XTS="${RMESIM_NIST_XTS}" RMESIM_VERILATOR="${RMESIM_VERILATOR}")
