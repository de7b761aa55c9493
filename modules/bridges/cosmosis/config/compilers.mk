# Compiler settings for a CosmoSIS module's own Makefile. `ergode cosmosis-env` says where this file is.
# The flags expand when they are used, because Makefiles set USER_CFLAGS and the like after the include.

ergode_cosmosis := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))..)

OS := $(shell uname -s)
# Helper scripts and extensions are for the Python that modules will run in.
-include $(ergode_cosmosis)/config/python.mk
PYTHON ?= $(if $(VIRTUAL_ENV),$(VIRTUAL_ENV)/bin/python,$(or $(ergode_python),python3))
ifeq ($(origin FC),default)
FC = gfortran
endif

# Makefiles write `-I $(GSL_INC)`, so these must not be empty.
ergode_package = $(or $(shell pkg-config --variable=$(2) $(1) 2>/dev/null),$(3))
export GSL_INC := $(or $(GSL_INC),$(call ergode_package,gsl,includedir,/usr/include))
export GSL_LIB := $(or $(GSL_LIB),$(call ergode_package,gsl,libdir,/usr/lib))
export FFTW_INCLUDE_DIR := $(or $(FFTW_INCLUDE_DIR),$(call ergode_package,fftw3,includedir,/usr/include))
export FFTW_LIBRARY := $(or $(FFTW_LIBRARY),$(call ergode_package,fftw3,libdir,/usr/lib))
export CFITSIO_INC := $(or $(CFITSIO_INC),$(call ergode_package,cfitsio,includedir,/usr/include))
export CFITSIO_LIB := $(or $(CFITSIO_LIB),$(call ergode_package,cfitsio,libdir,/usr/lib))
export LAPACK_LINK ?= -llapack -lblas

ergode_openmp = $(if $(filter-out 0,$(COSMOSIS_OMP)),-fopenmp)
# The second folder serves the spelling "cosmosis/datablock/c_datablock.h".
ergode_flags = -O3 -g -fPIC $(ergode_openmp) -I$(ergode_cosmosis) -I$(ergode_cosmosis)/..
ergode_fortran = $(if $(wildcard $(ergode_cosmosis)/datablock/cosmosis_modules.mod),-I$(ergode_cosmosis)/datablock,\
  $(error This Ergode was built without Fortran. Install gfortran, then build Ergode again))

CFLAGS = $(ergode_flags) -std=c99 $(USER_CFLAGS)
CXXFLAGS = $(ergode_flags) -std=c++14 $(USER_CXXFLAGS)
FFLAGS = $(ergode_flags) $(ergode_fortran) -std=gnu -ffree-line-length-none $(USER_FFLAGS)
# Makefiles often name libraries before the objects that need them, and expect to find their own at run time.
LDFLAGS = -Wl,--no-as-needed $(ergode_openmp) -L$(ergode_cosmosis)/datablock \
  -Wl,-rpath,$(ergode_cosmosis)/datablock -Wl,-rpath,$(CURDIR) $(USER_LDFLAGS)
