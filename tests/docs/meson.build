python = find_program('python3')
manual = meson.project_source_root()

test(
  'api-reference',
  python,
  args: [manual / 'scripts/api_reference.py', '--check'],
  suite: 'docs',
)

# The samples are compiled as a reader would, against the plain library.
if get_option('b_sanitize') != 'none' or meson.is_cross_build()
  subdir_done()
endif

pages = [
  'README.md',
  'docs/compilers.md',
  'docs/embedding.md',
  'docs/from-boehm.md',
  'docs/recipes.md',
]
if add_languages('cpp', required: false, native: false)
  pages += 'docs/cpp.md'
endif
foreach page : pages
  test(
    'samples-' + fs.stem(page),
    python,
    args: [
      files('run_samples.py'),
      manual / page,
      meson.get_compiler(page == 'docs/cpp.md' ? 'cpp' : 'c').cmd_array()[-1],
      '-I' + manual / 'include',
      tenure_libraries.get_static_lib(),
    ],
    suite: 'docs',
    timeout: 600,
  )
endforeach
