include(CMakePackageConfigHelpers)

set(config_dir ${CMAKE_INSTALL_DATADIR}/cmake/boost_efcm)
write_basic_package_version_file(boost_efcmConfigVersion.cmake
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)

install(TARGETS boost_efcm EXPORT boost_efcmTargets)
install(EXPORT boost_efcmTargets NAMESPACE boost_efcm:: DESTINATION ${config_dir})
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES .cmake/boost_efcmConfig.cmake .cmake/components.cmake
              ${PROJECT_BINARY_DIR}/boost_efcmConfigVersion.cmake
        DESTINATION ${config_dir})
install(FILES LICENSE README.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/boost_efcm)
install(DIRECTORY doc DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/boost_efcm)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_FILE_NAME boost_efcm-${PROJECT_VERSION})
  set(CPACK_PACKAGE_CONTACT "The boost_efcm developers")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_NAME libboost-efcm-dev)
  set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libboost-dev (>= 1.74), libeigen3-dev (>= 3.4)")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libfftw3-dev, libboost-mpi-dev")
  include(CPack)
endif()
