# Run at every build, with SOURCE, OUTPUT and VERSION set. OUTPUT changes only with the revision.
set(revision "")
if(EXISTS ${SOURCE}/.git)
  execute_process(COMMAND git describe --always --dirty --abbrev=12 --exclude=* WORKING_DIRECTORY ${SOURCE}
    OUTPUT_VARIABLE revision OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()
if(revision STREQUAL "")
  set(revision ${VERSION})
endif()
file(CONFIGURE OUTPUT ${OUTPUT} CONTENT "namespace rmesim {\nconst char* revision() { return \"${revision}\"; }\n}\n")
