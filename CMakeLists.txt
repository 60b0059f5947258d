# Builds the solver bank from c_generated/. See docs/building.md.
cmake_minimum_required(VERSION 3.20)
project(stopline LANGUAGES C)

set(generated "${CMAKE_CURRENT_SOURCE_DIR}/c_generated")

# pip always generates afresh; plain CMake builds what `stopline codegen` has left there.
if(SKBUILD OR NOT EXISTS "${generated}/manifest.json")
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -B -m stopline_codegen --out "${generated}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}/codegen"
    COMMAND_ERROR_IS_FATAL ANY)
endif()

add_subdirectory("${generated}")
