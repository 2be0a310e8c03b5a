scheme_include = include_directories('.')
scheme_dependencies = [tenure_dep, cc.find_library('m', required: false)]

# What both back ends run on. Programs that are compiled to C link it too.
scheme_runtime = static_library(
  'scheme-runtime',
  'backends/native.c',
  'primitives/control.c',
  'primitives/input_output.c',
  'primitives/lists.c',
  'primitives/numbers.c',
  'primitives/ports.c',
  'primitives/sequences.c',
  'primitives/strings.c',
  'runtime/equality.c',
  'runtime/machine.c',
  'runtime/numerals.c',
  'runtime/objects.c',
  'runtime/printer.c',
  'runtime/reader.c',
  'runtime/scratch.c',
  'runtime/symbols.c',
  'runtime/text.c',
  include_directories: scheme_include,
  dependencies: scheme_dependencies,
)

# The command line of `--compile`. Its paths are absolute, so it works from any directory.
scheme_compiler = cc.cmd_array() + get_option('c_args') + [
  '-std=gnu11',
  '-w',
  '-I' + meson.current_source_dir(),
  '-I' + meson.project_source_root() / 'include',
]
if get_option('b_sanitize') != 'none'
  scheme_compiler += '-fsanitize=' + get_option('b_sanitize')
endif
if get_option('b_lto')
  scheme_compiler += '-flto'
endif
scheme_libraries = [scheme_runtime.full_path(), tenure_libraries.get_static_lib().full_path()]
scheme_libraries += get_option('c_link_args') + ['-lm', '-pthread']
if get_option('b_coverage')
  scheme_libraries += '--coverage'
endif
if jemalloc_dep.found()
  scheme_libraries += ['-Wl,--no-as-needed', '-ljemalloc']
endif

toolchain = configuration_data()
foreach name, words : {'C_COMPILER': scheme_compiler, 'C_LIBRARIES': scheme_libraries}
  literals = []
  foreach word : words
    literals += '"' + word.replace('\\', '\\\\').replace('"', '\\"') + '"'
  endforeach
  toolchain.set(name, ', '.join(literals))
endforeach
configure_file(output: 'toolchain.h', configuration: toolchain)

scheme_library_text = custom_target(
  'library_text.c',
  input: [
    'library/embed.py',
    'library/control.scm',
    'library/data.scm',
    'library/numbers.scm',
    'library/syntax.scm',
    'library/system.scm',
  ],
  output: 'library_text.c',
  command: [find_program('python3'), '@INPUT@', '@OUTPUT@'],
)

tenure_scheme = executable(
  'tenure-scheme',
  'backends/c_compiler.c',
  'backends/emit_c.c',
  'backends/vm.c',
  'compiler/bodies.c',
  'compiler/calls.c',
  'compiler/expand.c',
  'compiler/generate.c',
  'compiler/liveness.c',
  'compiler/names.c',
  'compiler/program.c',
  'compiler/rewrite.c',
  'compiler/support.c',
  'main.c',
  scheme_library_text,
  include_directories: scheme_include,
  # Primitives register themselves, so nothing else refers to their files.
  link_whole: scheme_runtime,
  dependencies: [scheme_dependencies, jemalloc_dep],
)
