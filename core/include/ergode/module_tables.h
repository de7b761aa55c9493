/* An extension of a module's ergode_setup, for bridges: a CosmoSIS module may read any module's options. */
#ifndef ERGODE_MODULE_TABLES_H
#define ERGODE_MODULE_TABLES_H

#include <ergode/abi.h>

#define ERGODE_MODULE_TABLES "ergode.module_tables/1"

typedef struct ergode_written_option {
  uint32_t size;
  const char* module;
  const char* name;
  const char* folder; /* what a relative path in it starts from */
  ergode_value value; /* as written */
} ergode_written_option;

typedef struct ergode_module_tables {
  uint32_t size;
  /* Calls `visit` for each key of each table under [modules], in the pipeline or not. That does not count as
   * asking for the option. A key that holds no ergode_value, such as a table, is passed over. */
  ergode_status (*each)(ergode_setup*, void* context,
                        void (*visit)(void* context, const ergode_written_option*));
} ergode_module_tables;

#endif
