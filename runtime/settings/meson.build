library_sources += files(
  '../os/cgroup.c',
  '../os/files.c',
  '../os/host.c',
  'parse.c',
  'settings.c',
  'table.c',
)
