# Every block of C++ in the README and the manual must stand, but for its indentation, in one of
# the examples that the tests compile.

function(squeeze name)
  string(REGEX REPLACE "[ \n]+" " " text "${${name}}")
  string(STRIP "${text}" text)
  set(${name} "${text}" PARENT_SCOPE)
endfunction()

file(GLOB sources ${ROOT}/example/*.cpp ${ROOT}/example/recipes/*.cpp
     ${ROOT}/example/pde/kuramoto_sivashinsky.cpp ${ROOT}/example/pde/turing_fft.cpp)
foreach(source IN LISTS sources)
  file(READ ${source} text)
  string(APPEND compiled "${text}")
endforeach()
squeeze(compiled)

set(blocks 0)
file(GLOB pages ${ROOT}/README.md ${ROOT}/doc/*.md)
foreach(page IN LISTS pages)
  file(READ ${page} rest)
  while(rest MATCHES "```cpp\n([^`]*)```(.*)")
    set(block "${CMAKE_MATCH_1}")
    set(rest "${CMAKE_MATCH_2}")
    squeeze(block)
    string(FIND "${compiled}" "${block}" place)
    if(place EQUAL -1)
      message(SEND_ERROR "${page} has code that is in no example: ${block}")
    endif()
    math(EXPR blocks "${blocks} + 1")
  endwhile()
endforeach()

if(blocks EQUAL 0)
  message(FATAL_ERROR "Found no code in the manual.")
endif()
