add_test(NAME Docs.TheOptionReferenceIsCurrent COMMAND sh -c
  [[ERGODE_PATH= "$0" reference | diff "$1" - || ! echo "Run ./dev reference"]]
  $<TARGET_FILE:ergode> ${PROJECT_SOURCE_DIR}/docs/options.md)
