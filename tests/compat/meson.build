# released/ holds the public headers as they were released. They never change.
test(
  'released-headers',
  find_program('sha256sum', native: true),
  args: ['--check', '--quiet', 'SHA256SUMS'],
  workdir: meson.current_source_dir() / 'released',
  suite: 'compat',
)

# As system headers, because newer compilers' warnings about them cannot be acted on.
compat_flags = ['-isystem', meson.current_source_dir() / 'released']
compat_library = tenure_libraries.get_shared_lib()
compat_sources = files('client.c', 'mutator.c', 'released_description.c', 'released_macros.c')

# Meson has one C compiler, so the other is run by hand. It would not match a sanitizer's runtime.
other_compiler = find_program(cc.get_id() == 'clang' ? 'gcc' : 'clang', required: false)
use_other_compiler = (
  other_compiler.found() and get_option('b_sanitize') == 'none' and not meson.is_cross_build()
)

# [name, sources, flags, suites]
foreach client : [
  ['compat', compat_sources, [], ['compat']],
  ['compat-mixed', compat_sources + files('current_macros.c'), ['-DMIXED'], ['compat', 'threads']],
]
  test(
    client[0],
    executable(
      'test-' + client[0],
      client[1],
      c_args: compat_flags + client[2],
      include_directories: public_include,
      link_with: compat_library,
      dependencies: threads_dep,
    ),
    suite: client[3],
    timeout: 300,
  )
  if use_other_compiler
    name = client[0] + (cc.get_id() == 'clang' ? '-gcc' : '-clang')
    program = custom_target(
      'test-' + name,
      input: client[1],
      output: 'test-' + name,
      depend_files: files('dialect.h', 'layouts.h', 'macros.h', 'mutator.h'),
      command: [
        other_compiler,
        ['-std=gnu11', '-O2', '-pthread', '-I' + meson.project_source_root() / 'include'],
        compat_flags + client[2],
        ['@INPUT@', compat_library, '-Wl,-rpath,' + meson.project_build_root(), '-o', '@OUTPUT@'],
      ],
      build_by_default: true,
    )
    test(name, find_program('env'), args: program, suite: 'compat', timeout: 300)
  endif
endforeach
