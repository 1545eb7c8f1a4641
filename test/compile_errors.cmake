# Compiles compile_errors.cpp with MISTAKE defined, and wants exactly one error, which holds TEXT.

list(TRANSFORM INCLUDES PREPEND -I)
execute_process(
  COMMAND ${CMAKE_COMMAND} -E env LC_ALL=C ${COMPILER} -std=c++${STANDARD} -fsyntax-only -w
          ${INCLUDES} ${FLAGS} -D${MISTAKE} ${CMAKE_CURRENT_LIST_DIR}/compile_errors.cpp
  ERROR_VARIABLE output)
string(REPLACE ";" "," output "${output}")
string(REGEX MATCHALL ": error: [^\n]*" errors "${output}")
list(LENGTH errors count)
string(FIND "${errors}" "${TEXT}" place)
if(NOT count EQUAL 1 OR place EQUAL -1)
  message(FATAL_ERROR "Wanted one error with '${TEXT}', but got ${count}:\n${output}")
endif()
