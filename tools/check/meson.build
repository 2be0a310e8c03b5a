# libclang has no pkg-config file, so it is looked for where distributions put it.
tenure_check = disabler()
check_option = get_option('check')
if check_option.disabled() or (
  check_option.auto() and (meson.is_cross_build() or get_option('b_sanitize') != 'none')
)
  subdir_done()
endif

llvm_dirs = [get_option('llvm_dir')]
if get_option('llvm_dir') == ''
  llvm_dirs = []
  foreach age : range(27)
    llvm_dirs += '/usr/lib/llvm-@0@'.format(40 - age)
  endforeach
  llvm_dirs += ['/usr/local', '/usr']
endif

filesystem = import('fs')
libclang_dir = ''
foreach llvm_dir : llvm_dirs
  foreach name : ['lib', 'lib64']
    if (
      libclang_dir == ''
      and filesystem.exists(llvm_dir / 'include/clang-c/Index.h')
      and filesystem.exists(llvm_dir / name / 'libclang.so')
    )
      libclang_dir = llvm_dir / name
      libclang_args = llvm_dir == '/usr' ? [] : ['-isystem', llvm_dir / 'include']
    endif
  endforeach
endforeach

# The link fails for another C library than libclang's own.
if libclang_dir == '' or not cc.links(
  '#include <clang-c/Index.h>\nint main(void) { return !clang_createIndex(0, 0); }',
  args: libclang_args + [libclang_dir / 'libclang.so'],
  name: 'libclang',
)
  if check_option.enabled() or get_option('llvm_dir') != ''
    error('tenure-check needs libclang 14 or later (Debian: libclang-dev); see -Dllvm_dir')
  endif
  message('libclang is not installed (Debian: libclang-dev), so tenure-check is left out')
  subdir_done()
endif

# libclang does not always find its own stddef.h.
clang_resources = run_command(
  'sh',
  '-c', 'for each in "$1"/clang/*; do [ -f "$each/include/stddef.h" ] && echo "$each" && break; done',
  'sh', libclang_dir,
  check: false,
).stdout().strip()

installed_headers = get_option('prefix') / get_option('includedir')
headers_from_bindir = installed_headers
if not filesystem.is_absolute(get_option('bindir')) and installed_headers.startswith(get_option('prefix'))
  headers_from_bindir = get_option('includedir')
  foreach level : get_option('bindir').split('/')
    headers_from_bindir = '..' / headers_from_bindir
  endforeach
endif

check_configuration = configuration_data()
foreach name, text : {
  'VERSION': meson.project_version(),
  'CLANG_RESOURCES': clang_resources,
  'INSTALLED_HEADERS': installed_headers,
  'HEADERS_FROM_BINDIR': headers_from_bindir,
  'SOURCE_HEADERS': meson.project_source_root() / 'include',
  'BUILD_DIRECTORY': meson.current_build_dir(),
}
  check_configuration.set_quoted(name, text)
endforeach
configure_file(output: 'configuration.h', configuration: check_configuration)

tenure_check = executable(
  'tenure-check',
  files(
    'analysis/analysis.c',
    'analysis/calls.c',
    'analysis/collecting.c',
    'analysis/facts.c',
    'analysis/flow.c',
    'analysis/globals.c',
    'analysis/jumps.c',
    'analysis/layouts.c',
    'analysis/library_calls.c',
    'analysis/memory.c',
    'analysis/shelter.c',
    'analysis/staleness.c',
    'base/scan.c',
    'base/source.c',
    'base/support.c',
    'fix/context.c',
    'fix/fix.c',
    'fix/roots.c',
    'fix/splits.c',
    'fix/stores.c',
    'fix/write.c',
    'front/aliases.c',
    'front/commands.c',
    'front/cursors.c',
    'front/parse.c',
    'front/read_declarations.c',
    'front/read_expressions.c',
    'front/read_layouts.c',
    'front/read_operators.c',
    'front/read_statements.c',
    'front/read_types.c',
    'lower/calls.c',
    'lower/emit.c',
    'lower/expressions.c',
    'lower/places.c',
    'lower/slots.c',
    'lower/statements.c',
    'lower/walkers.c',
    'main.c',
    'model/library.c',
    'model/tree.c',
    'model/types.c',
    'options.c',
    'report/findings.c',
    'report/sarif.c',
  ),
  c_args: libclang_args,
  link_args: libclang_dir / 'libclang.so',
  build_rpath: libclang_dir,
  install_rpath: libclang_dir,
  # Nearly all its time is libclang's, so more optimisation would only slow the build.
  override_options: ['optimization=1'],
  install: true,
)
