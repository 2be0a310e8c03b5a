cmocka_dep = dependency('cmocka', required: false)
if not cmocka_dep.found()
  message('cmocka is not installed (Debian: libcmocka-dev), so the tests are left out')
  subdir_done()
endif

subdir('support')

# Each of these folders adds [name, sources, suite] to the list. The suite 'threads' is what also
# runs under ThreadSanitizer.
harness_programs = []
subdir('model')
subdir('hazards')
subdir('modes')
subdir('pacer')
subdir('api')

foreach program : harness_programs
  test(
    program[0],
    executable('test-' + program[0], program[1], dependencies: [harness_dep, jemalloc_dep]),
    suite: program[2],
    timeout: 300,
  )
endforeach

fs = import('fs') # for docs
subdir('inspect')
subdir('cpp')
subdir('scheme')
subdir('vm')
subdir('docs')
subdir('fuzz')
subdir('mutate')
subdir('check')
subdir('compat')
subdir('hosts')
