library_sources += files(
  'parse.c',
  'phrase.c',
  'settings.c',
  'table.c',
)
