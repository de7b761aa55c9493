# Makes `all`, `clean` and `test` in each folder of SUBDIRS, which may be set after the include.

.PHONY: all clean test
all clean test:
	@set -e; for folder in $(SUBDIRS); do $(MAKE) -C $$folder $(filter-out all,$@); done
