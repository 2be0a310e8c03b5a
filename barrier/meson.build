library_sources += files(
  'jit.c',
  'recording.c',
  'remembered.c',
  'stores.c',
)
