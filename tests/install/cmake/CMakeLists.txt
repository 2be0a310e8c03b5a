cmake_minimum_required(VERSION 3.19)
project(client C)

foreach(version 0.9 1.999 2.0 0.1...<1.0)
  find_package(tenure ${version} QUIET)
  if(tenure_FOUND)
    message(FATAL_ERROR "Tenure ${tenure_VERSION} was accepted as ${version}")
  endif()
endforeach()
find_package(tenure 1.0...2.0 REQUIRED)
find_package(tenure 1.0 REQUIRED)

add_executable(shared-client ../client.c)
target_link_libraries(shared-client PRIVATE tenure::tenure)

add_executable(static-client ../client.c)
target_link_libraries(static-client PRIVATE tenure::static)
