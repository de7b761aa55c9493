# The standard section names of CosmoSIS, spelt for C and for Fortran. Python's `names.x` needs no list.
set(sections
  likelihoods data_vector distances planck evs clusters mass_function bias_field de_equation_of_state
  wl_number_density number_density_params supernova_params linear_cdm_transfer lss_autocorrelation
  gal_matter_power_lin shear_calibration intrinsic_alignment_field galaxy_luminosity_function
  shear_cl galaxy_cl cmb_cl shear_cl_gg shear_cl_gi shear_cl_ii sigma_r_lin sigma_r_nl)
foreach(stem cosmological halo_model baryon shear_calibration post_friedmann intrinsic_alignment fgas growth test)
  list(APPEND sections ${stem}_parameters)
endforeach()
foreach(stem intrinsic galaxy_intrinsic matter_intrinsic matter_galaxy galaxy)
  list(APPEND sections ${stem}_power)
endforeach()
foreach(stem matter dark_matter baryon photon massless_neutrino massive_neutrino cdm_baryon matter_de
             weyl_curvature cdm_velocity baryon_velocity baryon_cdm_relative_velocity)
  list(APPEND sections ${stem}_power_lin ${stem}_power_nl)
endforeach()
foreach(stem shear galaxy galaxy_shear galaxy_intrinsic)
  list(APPEND sections ${stem}_xi)
endforeach()
list(SORT sections)

foreach(section IN LISTS sections)
  string(TOUPPER ${section} upper)
  string(APPEND c_section_names "#define ${upper}_SECTION \"${section}\"\n")
  string(APPEND fortran_section_names "  character(*), parameter :: ${section}_section = \"${section}\"\n")
endforeach()
