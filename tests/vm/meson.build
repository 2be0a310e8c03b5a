if not get_option('examples') or meson.is_cross_build()
  subdir_done()
endif

foreach name, program : vm_builds
  test(
    name,
    find_program('python3'),
    args: [files('test_vm.py'), program],
    suite: name == 'tenure-vm' ? ['vm'] : ['vm', 'long'],
    timeout: 600,
  )
endforeach
