foreach part : ['Cases', 'Programs', 'Input', 'Sarif', 'Fixes', 'OwnSources']
  test(
    'check-' + part.to_lower(),
    find_program('python3', native: true),
    args: ['-B', files('test_' + (part == 'Fixes' ? 'fixes' : 'check') + '.py'), part],
    env: {
      'CHECKER': tenure_check.full_path(),
      'COMPILER': cc.cmd_array()[-1],
      'LIBRARY': tenure_libraries.get_static_lib().full_path(),
      'BUILD': meson.project_build_root(),
    },
    depends: [tenure_check, tenure_libraries.get_static_lib()],
    suite: 'check',
    timeout: 300,
  )
endforeach
