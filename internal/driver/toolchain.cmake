# A CMake toolchain file that builds through cwrap, made by `cwrap toolchain`.
#
#   cmake -B build -DCMAKE_TOOLCHAIN_FILE=/path/to/this/file
#
# To load a toolchain file of your own first, add -DCWRAP_CHAIN_TOOLCHAIN_FILE=/path/to/yours.

set(CWRAP_CHAIN_TOOLCHAIN_FILE @CHAIN@ CACHE FILEPATH "A toolchain file to load before cwrap's")
if(CWRAP_CHAIN_TOOLCHAIN_FILE)
  include("${CWRAP_CHAIN_TOOLCHAIN_FILE}")
endif()
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES CWRAP_CHAIN_TOOLCHAIN_FILE)

# Replaces a language's compiler by a script of the same name that runs it through cwrap. One file with the
# compiler's own name is what ccache expects, and what CMake needs to find tools such as gcc-ar.
function(_cwrap_wrap language variable default)
  set(compiler "${CMAKE_${language}_COMPILER}")
  if(compiler MATCHES "/CMakeFiles/cwrap/")
    set(compiler "${CWRAP_${language}_COMPILER}")
  endif()
  if(NOT compiler)
    separate_arguments(compiler UNIX_COMMAND "$ENV{${variable}}")
  endif()
  if(NOT compiler)
    set(compiler "${default}")
  endif()
  set(CWRAP_${language}_COMPILER "${compiler}" CACHE INTERNAL "The compiler that cwrap runs")

  set(command @COMMAND@)
  set(text "#!/bin/sh\nexec ${command}")
  foreach(word IN LISTS compiler)
    string(REPLACE "'" "'\\''" word "${word}")
    string(APPEND text " '${word}'")
  endforeach()
  string(APPEND text " \"$@\"\n")

  list(GET compiler 0 name)
  get_filename_component(name "${name}" NAME)
  set(folder "${CMAKE_BINARY_DIR}/CMakeFiles/cwrap/${language}")
  set(old "")
  if(EXISTS "${folder}/${name}")
    file(READ "${folder}/${name}" old)
  endif()
  # An unchanged script keeps its date, by which ccache knows a compiler.
  if(NOT old STREQUAL text)
    file(REMOVE "${folder}/${name}")
    file(WRITE "${folder}/draft/${name}" "${text}")
    file(COPY "${folder}/draft/${name}" DESTINATION "${folder}"
      FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
    file(REMOVE_RECURSE "${folder}/draft")
  endif()
  set(CMAKE_${language}_COMPILER "${folder}/${name}" CACHE FILEPATH "${language} compiler" FORCE)
  set(CMAKE_${language}_COMPILER "${folder}/${name}" PARENT_SCOPE)
endfunction()

# try_compile takes its compilers from the project that calls it. Assembly goes to the C compiler.
get_property(_cwrap_in_try_compile GLOBAL PROPERTY IN_TRY_COMPILE)
if(NOT _cwrap_in_try_compile)
  _cwrap_wrap(C CC gcc)
  _cwrap_wrap(CXX CXX g++)
endif()
