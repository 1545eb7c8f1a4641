# Checks the README and the manual:
#
# - each block of C++ stands, but for its indentation, in one of the SOURCES, which tests run;
# - each link leads to a file, and to a heading of that;
# - each message that is quoted in *"these marks"* is the library's.

cmake_minimum_required(VERSION 3.21)

# Sets `name` to the text of some files, with each run of white space as one blank.
function(read_squeezed name)
  foreach(file IN LISTS ARGN)
    file(READ ${file} text)
    string(APPEND all "${text}")
  endforeach()
  string(REGEX REPLACE "[ \n]+" " " all "${all}")
  set(${name} "${all}" PARENT_SCOPE)
endfunction()

# Requires that the text in the variable `where` has what `pattern` captures, wherever the page
# matches that. There must be some such place in the manual.
function(check_quotes pattern where)
  foreach(page IN LISTS pages)
    read_squeezed(rest ${page})
    while(rest MATCHES "${pattern}(.*)")
      set(rest "${CMAKE_MATCH_2}")
      string(STRIP "${CMAKE_MATCH_1}" quote)
      string(FIND "${${where}}" "${quote}" place)
      if(place EQUAL -1)
        message(SEND_ERROR "${page} quotes what is not in the ${where}: ${quote}")
      endif()
    endwhile()
  endforeach()
  if(NOT DEFINED place)
    message(SEND_ERROR "The manual quotes nothing from the ${where}.")
  endif()
endfunction()

function(check_link page link)
  string(REGEX MATCH "^([^#]*)#?(.*)" link "${link}")
  set(anchor "${CMAKE_MATCH_2}")
  set(file ${page})
  if(CMAKE_MATCH_1)
    cmake_path(REPLACE_FILENAME file "${CMAKE_MATCH_1}")
  endif()
  if(NOT EXISTS ${file})
    message(SEND_ERROR "${page} links to ${link}, which is no file")
  elseif(anchor)
    file(STRINGS ${file} headings REGEX "^#+ ")
    string(TOLOWER "${headings}" headings)
    string(REGEX REPLACE "#+ |[^-a-z0-9_; ]" "" headings "${headings}")
    string(REPLACE " " "-" headings "${headings}")
    if(NOT anchor IN_LIST headings)
      message(SEND_ERROR "${page} links to ${link}, which is no heading")
    endif()
  endif()
endfunction()

file(GLOB pages ${ROOT}/README.md ${ROOT}/doc/*.md)

read_squeezed(examples ${SOURCES})
check_quotes("```cpp([^`]*)```" examples)

file(GLOB_RECURSE headers ${ROOT}/include/*.hpp)
read_squeezed(messages ${headers})
string(REPLACE "\" \"" "" messages "${messages}")
check_quotes("\\*\"([^\"]*)\"\\*" messages)

foreach(page IN LISTS pages)
  file(READ ${page} rest)
  string(REGEX REPLACE "```[^`]*```" "" rest "${rest}")
  while(rest MATCHES "\\]\\(([^):]*)\\)(.*)")
    set(rest "${CMAKE_MATCH_2}")
    check_link(${page} "${CMAKE_MATCH_1}")
  endwhile()
endforeach()
