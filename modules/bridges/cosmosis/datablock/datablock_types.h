/* What c_datablock_get_type reports. Compiled modules depend on these numbers. */
#ifndef ERGODE_DATABLOCK_TYPES_H
#define ERGODE_DATABLOCK_TYPES_H

typedef enum {
  DBT_INT,
  DBT_DOUBLE,
  DBT_COMPLEX,
  DBT_STRING,
  DBT_INT1D,
  DBT_DOUBLE1D,
  DBT_COMPLEX1D,
  DBT_STRING1D,
  DBT_BOOL,
  DBT_INTND,
  DBT_DOUBLEND,
  DBT_COMPLEXND,
  DBT_UNKNOWN
} datablock_type_t;

#endif
