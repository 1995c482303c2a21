cmake_minimum_required(VERSION 3.20)
set(CMAKE_TOOLCHAIN_FILE ${CMAKE_CURRENT_LIST_DIR}/cmake/cortex-m4.cmake)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
project(fan C ASM)

add_executable(fan src/startup.S src/main.c src/control.c src/timer.c)
target_include_directories(fan PRIVATE include)
target_compile_options(fan PRIVATE -Os -Wall -ffunction-sections -fno-tree-loop-distribute-patterns)
target_link_options(fan PRIVATE -nostdlib -T ${CMAKE_CURRENT_LIST_DIR}/link.ld)
