library_sources += files(
  '../os/cgroup.c',
  '../os/files.c',
  '../os/host.c',
  'parse.c',
  'phrase.c',
  'settings.c',
  'table.c',
)
