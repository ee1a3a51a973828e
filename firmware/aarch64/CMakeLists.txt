find_program(RMESIM_AARCH64_CXX NAMES aarch64-linux-gnu-g++ aarch64-none-elf-g++)
if(NOT RMESIM_AARCH64_CXX)
  message(STATUS "No AArch64 compiler: firmware is built for the host only, and the ELF tests are skipped")
  return()
endif()

# rmesim_aarch64_elf(NAME SOURCES files... [ADDRESS link-address] [OPTIONS flags...] [DEPENDS files...])
# Makes aarch64/NAME.elf in the build folder, as the target NAME_elf.
function(rmesim_aarch64_elf name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "ADDRESS" "SOURCES;OPTIONS;DEPENDS")
  if(NOT DEFINED arg_ADDRESS)
    set(arg_ADDRESS 0x4000000)
  endif()
  set(elf ${PROJECT_BINARY_DIR}/aarch64/${name}.elf)
  add_custom_command(OUTPUT ${elf} DEPENDS ${arg_SOURCES} ${arg_DEPENDS} COMMENT "Building aarch64/${name}.elf"
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR} COMMAND_EXPAND_LISTS VERBATIM
    COMMAND ${RMESIM_AARCH64_CXX} -O2 ${RMESIM_WARNINGS} -I${PROJECT_SOURCE_DIR} -ffreestanding -fno-pic
      -mno-outline-atomics -static -nostdlib -Wl,-e,0,-Ttext-segment=${arg_ADDRESS}
      ${arg_OPTIONS} ${arg_SOURCES} -o ${elf})
  add_custom_target(${name}_elf ALL DEPENDS ${elf})
endfunction()
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/aarch64)

file(GLOB sources CONFIGURE_DEPENDS *.cpp ../el3/*.cpp ../rmm/*.cpp)
file(GLOB headers CONFIGURE_DEPENDS *.hpp ../el3/*.hpp ../rmm/*.hpp ../hal/*.hpp)
rmesim_aarch64_elf(firmware SOURCES ${sources} DEPENDS ${headers}
  OPTIONS -std=c++20 -fno-exceptions -fno-rtti -fno-threadsafe-statics)

add_subdirectory(${PROJECT_SOURCE_DIR}/examples/firmware examples)
