# As a CosmoSIS module's own Makefile is written: the USER_ flags come after the include.
include ${COSMOSIS_SRC_DIR}/config/compilers.mk

USER_CFLAGS = -O0 -Wall -Wextra -pedantic -Werror
USER_CXXFLAGS = -O0 -Wall -Wextra -pedantic -Werror
USER_FFLAGS = -O0
USER_LDFLAGS = -lcosmosis

%_c.so: %.c
	$(CC) $(CFLAGS) -shared -o $@ $(LDFLAGS) $<

%_cpp.so: %.cpp
	$(CXX) $(CXXFLAGS) -shared -o $@ $< $(LDFLAGS)

%_fortran.so: %.f90
	$(FC) $(FFLAGS) -shared -o $@ $< $(LDFLAGS)
