/* What the c_datablock_* functions return. Compiled modules depend on these numbers. */
#ifndef ERGODE_DATABLOCK_STATUS_H
#define ERGODE_DATABLOCK_STATUS_H

/* Applies X to each name, in the order of their numbers. */
/* clang-format off */
#define DATABLOCK_EACH_STATUS(X) \
  X(DBS_SUCCESS) X(DBS_DATABLOCK_NULL) X(DBS_SECTION_NULL) X(DBS_SECTION_NOT_FOUND) \
  X(DBS_NAME_NULL) X(DBS_NAME_NOT_FOUND) X(DBS_NAME_ALREADY_EXISTS) X(DBS_VALUE_NULL) \
  X(DBS_WRONG_VALUE_TYPE) X(DBS_MEMORY_ALLOC_FAILURE) X(DBS_SIZE_NULL) X(DBS_SIZE_NONPOSITIVE) \
  X(DBS_SIZE_INSUFFICIENT) X(DBS_NDIM_NONPOSITIVE) X(DBS_NDIM_OVERFLOW) X(DBS_NDIM_MISMATCH) \
  X(DBS_EXTENTS_NULL) X(DBS_EXTENTS_MISMATCH) X(DBS_LOGIC_ERROR) X(DBS_USED_DEFAULT)
/* clang-format on */

#define DATABLOCK_ENUMERATOR(name) name,
typedef enum { DATABLOCK_EACH_STATUS(DATABLOCK_ENUMERATOR) DBS_STATUS_COUNT } DATABLOCK_STATUS;
#undef DATABLOCK_ENUMERATOR

static inline const char* datablock_status_str(DATABLOCK_STATUS status) {
#define DATABLOCK_SPELLING(name) #name,
  static const char* const names[] = {DATABLOCK_EACH_STATUS(DATABLOCK_SPELLING)};
#undef DATABLOCK_SPELLING
  return (unsigned)status < (unsigned)DBS_STATUS_COUNT ? names[status] : "an unknown status";
}

#endif
