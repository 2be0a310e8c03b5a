project(
  'tenure',
  'c',
  version: '1.1.0',
  license: 'MIT',
  meson_version: '>=0.61',
  default_options: ['c_std=gnu11', 'buildtype=release', 'warning_level=2'],
)

cc = meson.get_compiler('c')
threads_dep = dependency('threads')
public_include = include_directories('include')
internal_include = include_directories('.', 'include')

add_project_arguments(
  '-D_GNU_SOURCE',
  cc.get_supported_arguments('-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla'),
  language: 'c',
)

library_sources = []
subdir('runtime')
subdir('pacer')
subdir('barrier')
subdir('common')
subdir('oldgen')
subdir('nursery')
subdir('collectors')

tenure_libraries = both_libraries(
  'tenure',
  library_sources,
  include_directories: internal_include,
  dependencies: threads_dep,
  gnu_symbol_visibility: 'hidden',
  override_options: ['c_std=gnu11'], # a parent project's standard would apply otherwise
  version: meson.project_version(),
  install: true,
)

# What the project's own programs, and a parent project, link.
tenure_dep = declare_dependency(
  include_directories: public_include,
  link_with: tenure_libraries.get_static_lib(),
  dependencies: threads_dep,
)
meson.override_dependency('tenure', tenure_dep)

install_headers('include/tenure.h', 'include/tenure.hpp')
install_subdir('include/tenure', install_dir: get_option('includedir'))
subdir('packaging')

if meson.is_subproject()
  subdir_done()
endif

subdir('tools/check')

# The sanitizers bring their own malloc.
jemalloc_dep = dependency(
  get_option('b_sanitize') == 'none' ? 'jemalloc' : '',
  required: false,
)

# Boehm's scanning of stacks and data is an error to the sanitizers.
boehm_dep = dependency(
  get_option('b_sanitize') == 'none' ? 'bdw-gc' : '',
  version: '>=8.0',
  required: false,
)

foreach part : ['examples', 'bench', 'tests']
  if get_option(part)
    subdir(part)
  endif
endforeach
