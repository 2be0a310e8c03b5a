library_sources += files(
  'jit.c',
  'remembered.c',
  'stores.c',
)
